import avro from 'avsc';
import { expect, test } from 'vitest';
import { AvroEncoding } from '../../../src/formats/records/avro-encoding.js';
import { BatchFields } from '../../../src/formats/records/batch-fields.js';
import { FramedJson, Unframed } from '../../../src/formats/records/framing.js';
import { jsonEncoding } from '../../../src/formats/records/json-encoding.js';
import { NEWEST, readingRules } from '../../../src/formats/records/reading-rules.js';
import { RecordSource } from '../../../src/formats/records/record-source.js';
import { parseWriterSchema } from '../../../src/formats/records/writer-schema.js';
import { fieldsOfRecord } from '../../support/readers.js';

const NOON = Date.UTC(2024, 2, 4, 12);
const FIRST_RULES = readingRules(1);

/** Reads one field twice, since a reader parses the first record of a shape and scans the second. */
function valueOf(framing, bytes, from, field, rules = NEWEST) {
  const source = new RecordSource([from], framing, { rules });
  const fields = new BatchFields({ v: { ...field, from } }, [from], undefined);
  const [parsed, scanned] = [0, 1].map(
    () =>
      fieldsOfRecord(fields, source, bytes).optional('v', 'number')(0) ?? fields.batch.outcomes[0]?.reason,
  );
  expect(scanned).toBe(parsed);
  return parsed;
}

function fromAvro(type, value, field, rules = NEWEST) {
  const schema = { type: 'record', name: 'R', fields: [{ name: 'a', type: ['null', type] }] };
  const encoding = new AvroEncoding(parseWriterSchema(JSON.stringify(schema)), 'schema 1', rules);
  return valueOf(
    new Unframed(encoding),
    avro.Type.forSchema(schema).toBuffer({ a: value }),
    'a',
    field,
    rules,
  );
}

function fromConnect(schema, value, field, rules = NEWEST) {
  const row = {
    type: 'struct',
    field: 'after',
    fields: [
      { type: 'int32', field: 'id' },
      { ...schema, field: 'a' },
    ],
  };
  const message = { schema: { type: 'struct', fields: [row] }, payload: { after: { id: 1, a: value } } };
  return valueOf(
    new FramedJson(jsonEncoding(rules)),
    Buffer.from(JSON.stringify(message)),
    'payload.after.a',
    field,
    rules,
  );
}

test.each([
  [{ type: 'long', logicalType: 'timestamp-micros' }, NOON * 1000, NOON],
  [{ type: 'long', logicalType: 'local-timestamp-millis' }, 86_400_000, 86_400_000],
  [{ type: 'long', logicalType: 'timestamp-nanos' }, 5e15, 5e9],
  [{ type: 'int', logicalType: 'date' }, 19_786, Date.UTC(2024, 2, 4)],
  [{ type: 'long', 'connect.name': 'io.debezium.time.MicroTimestamp' }, NOON * 1000, NOON],
])("Avro's %j has its unit as a date, and stays its number otherwise", (type, value, time) => {
  expect(fromAvro(type, value, { type: 'date' })).toBe(time);
  expect(fromAvro(type, value, { type: 'double' })).toBe(value);
  expect(fromAvro(type, value, { type: 'long' })).toBe(value);
  expect(fromAvro(type, value, { type: 'string' })).toBe(String(value));
  expect(fromAvro(type, value, { type: 'date', format: 'epoch-millis' })).toBe(value);
  expect(fromAvro(type, value, { type: 'date' }, FIRST_RULES)).toBe('ambiguous');
});

test("Debezium's decimal of variable scale is a number, in Avro and in JSON", () => {
  const type = {
    type: 'record',
    name: 'VariableScaleDecimal',
    fields: [
      { name: 'scale', type: 'int' },
      { name: 'value', type: 'bytes' },
    ],
  };
  const value = { scale: 3, value: Buffer.from([0x34, 0x5d]) };
  expect(fromAvro(type, value, { type: 'double' })).toBe(13.405);
  expect(fromAvro(type, value, { type: 'double' }, FIRST_RULES)).toBe('not-a-number');
  expect(fromConnect({ type: 'struct' }, { scale: 3, value: 'y6M=' }, { type: 'double' })).toBe(-13.405);
});

test("Kafka Connect's JSON is read by the schema that it carries", () => {
  const decimal = (scale) => ({
    type: 'bytes',
    name: 'org.apache.kafka.connect.data.Decimal',
    parameters: { scale },
  });
  expect(fromConnect(decimal('8'), 'T+ZoIA==', { type: 'double' })).toBe(13.405);
  expect(fromConnect(decimal('7'), 'T+ZoIA==', { type: 'string' })).toBe('134.05');
  expect(fromConnect(decimal('8'), 13.405, { type: 'double' })).toBe(13.405);
  expect(fromConnect(decimal('8'), 'T+ZoIA==', { type: 'double' }, FIRST_RULES)).toBe('not-a-number');
  const micros = { type: 'int64', name: 'io.debezium.time.MicroTimestamp' };
  expect(fromConnect(micros, NOON * 1000, { type: 'date' })).toBe(NOON);
  expect(fromConnect(micros, NOON * 1000, { type: 'double' })).toBe(NOON * 1000);
});

test('a decimal without its schema is read by the places that the layer gives', () => {
  const read = (text) =>
    valueOf(new Unframed(jsonEncoding(NEWEST)), Buffer.from(`{"a":"${text}"}`), 'a', {
      type: 'decimal',
      places: 8,
    });
  expect([read('T+ZoIA=='), read('13.405')]).toEqual([13.405, 'wrong-type']);
});
