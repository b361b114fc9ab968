import avro from 'avsc';
import { expect, test } from 'vitest';
import { AvroEncoding } from '../../src/formats/records/avro-encoding.js';
import { Unframed } from '../../src/formats/records/framing.js';
import { jsonEncoding } from '../../src/formats/records/json-encoding.js';
import { RawColumn } from '../../src/formats/records/raw-column.js';
import { NEWEST } from '../../src/formats/records/reading-rules.js';
import { RecordSource } from '../../src/formats/records/record-source.js';
import { parseWriterSchema } from '../../src/formats/records/writer-schema.js';
import { recordsOf } from '../support/readers.js';
import { damagedBytes, damagedJson, damagedText, withstands } from './property.js';

const FEED = {
  ttl: 60,
  data: {
    bikes: [
      { id: 'a]', at: [1, 2] },
      { id: '"', at: [] },
    ],
  },
  name: 'x',
};

/** Gives undefined unless the message and all of its items can be read. */
function itemsReader(encoding) {
  const source = new RecordSource([], new Unframed(encoding), { each: 'data.bikes' });
  return (message) => {
    const items = source.itemsOf(recordsOf(Buffer.from(message)), 0, 1);
    const values = Array.from({ length: items.length }, (_, at) => source.whole(items, at));
    return values.includes(undefined) ? undefined : values;
  };
}

test('the items of JSON are those that JSON.parse finds', () =>
  withstands(damagedText([JSON.stringify(FEED), JSON.stringify(FEED, null, 1)]), {
    read: itemsReader(jsonEncoding(NEWEST)),
    check: (items, text) => expect(items).toEqual(JSON.parse(Buffer.from(text).toString()).data.bikes),
    refused: [
      `{"data":{"bikes":[${'0,'.repeat(1_000_000)}0]}}`,
      `{"data":${'['.repeat(50_000)}${']'.repeat(50_000)}}`,
    ],
    share: 3,
  }));

test('the items of Avro are those that avsc finds', () => {
  const type = avro.Type.forValue({ ...FEED, data: { bikes: FEED.data.bikes.slice(0, 1) } });
  const encoding = new AvroEncoding(parseWriterSchema(JSON.stringify(type.schema())), 'schema 1', NEWEST);
  return withstands(damagedBytes([type.toBuffer(FEED)]), {
    read: itemsReader(encoding),
    check: (items, bytes) =>
      expect(items.map(({ id }) => id)).toEqual(type.fromBuffer(bytes).data.bikes.map(({ id }) => id)),
  });
});

test("a damaged schema of Kafka Connect's leaves a value as it is, or makes it a number", () => {
  const decimal = { field: 'v', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '3' } };
  const schema = { fields: [{ field: 'list', items: { fields: [decimal] } }, decimal] };
  const source = new RecordSource(
    ['payload.v', 'payload.list.0.v', 'payload'],
    new Unframed(jsonEncoding(NEWEST)),
  );
  const columns = [0, 1, 2].map(() => new RawColumn());
  return withstands(damagedJson([schema]), {
    read(damaged) {
      const bytes = Buffer.from(
        JSON.stringify({ schema: damaged, payload: { v: 'NF0=', list: [{ v: 'NF0=' }] } }),
      );
      expect(source.readInto(recordsOf(bytes), 0, columns, 0)).toBeUndefined();
      const values = columns.slice(0, 2).map((column) => column.valueAt(0, bytes));
      return values.includes('NF0=') ? undefined : values;
    },
    check: (values) => expect(values.map((value) => typeof value)).toEqual(['number', 'number']),
  });
});
