import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import avro from 'avsc';
import protobuf from 'protobufjs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { draftLayer } from '../../../src/commands/init/draft-layer.js';
import { RecordColumns } from '../../../src/formats/records/record-columns.js';
import { ByteWriter } from '../../../src/support/bytes.js';
import { commandIn } from '../../support/command.js';
import { fileWith, folderWith, open, silent } from '../../support/helpers.js';
import { placesIn } from '../../support/places.js';
import { BERLIN, expectPlaces } from './drafting.js';

const FRAME = Buffer.from([0, 0, 0, 0, 7]);
const INDEXED_FRAME = Buffer.from([...FRAME, 0]);
const FEED = `syntax = "proto2";
  package transit;
  message Feed { required Header header = 1; repeated Entity entity = 2; }
  message Header { optional uint64 timestamp = 3; }
  message Entity { required string id = 1; optional Vehicle vehicle = 4; }
  message Vehicle { optional Position position = 2; }
  message Position { required float latitude = 1; required float longitude = 2; }`;
const feed = Buffer.from(
  protobuf
    .parse(FEED)
    .root.lookupType('Feed')
    .encode({
      header: { timestamp: 1709553600 },
      entity: [{ id: 'a', vehicle: { position: { longitude: 13.405, latitude: 52.52 } } }],
    })
    .finish(),
);

const decimal = {
  type: 'record',
  name: 'Decimal',
  fields: [
    { name: 'scale', type: 'int' },
    { name: 'value', type: 'bytes' },
  ],
};
const STOP = {
  type: 'record',
  name: 'Stop',
  fields: [
    { name: 'longitude', type: decimal },
    { name: 'latitude', type: 'double' },
    { name: 'logged', type: { type: 'long', logicalType: 'timestamp-micros' } },
  ],
};
const stop = avro.Type.forSchema(STOP).toBuffer({
  longitude: { scale: 3, value: Buffer.from([0x34, 0x5d]) },
  latitude: 52.52,
  logged: 1709553600000000,
});
const json = Buffer.from('{"lon":13.405,"lat":52.52}');

const SCHEMAS = { avro: JSON.stringify(STOP), protobuf: FEED };

/** Lays messages out as a broker does. The embedded log takes no headers. */
function recordsOf(messages) {
  const writer = new ByteWriter();
  const spans = messages.map(({ key = '', value, headers = {} }) => {
    const start = writer.length;
    writer.raw(Buffer.from(key));
    const middle = writer.length;
    writer.raw(value);
    const end = writer.length;
    writer.zigzag(Object.keys(headers).length);
    for (const part of Object.entries(headers).flat()) {
      writer.zigzag(Buffer.byteLength(part));
      writer.raw(Buffer.from(part));
    }
    return { middle, end, envelope: [key ? start : -1, middle, writer.length] };
  });
  const records = new RecordColumns(writer.take());
  spans.forEach(({ middle, end }, offset) => records.push(middle, end, offset));
  records.envelopes = Int32Array.from(spans.flatMap(({ envelope }) => envelope));
  return records;
}

function draftOf(messages, format, options = {}) {
  const log = {
    offsets: async () => [{ start: 0, end: messages.length }],
    openReader: () => ({
      read: async () => [{ records: recordsOf(messages), next: messages.length }],
      close() {},
    }),
  };
  const registry = format && {
    schemaOf: async (id) => (id === 7 ? { format, text: SCHEMAS[format], references: [] } : undefined),
  };
  return draftLayer({ log, registry, logger: silent }, { topic: 'p' }, options);
}

function expectBerlin({ extent, ...counts }) {
  expect(counts).toMatchObject({ accepted: 1, rejected: 0 });
  expectPlaces({ places: [extent.slice(0, 2), extent.slice(2)] }, [BERLIN, BERLIN]);
}

test.each([
  ['json', FRAME, json, 'x: lon'],
  ['avro', FRAME, stop, 'time: { field: logged,'],
  ['protobuf', INDEXED_FRAME, feed, 'time: { field: "$message.header.timestamp",'],
])('%s is found by the id in its frame or in a header', async (format, frame, value, line) => {
  for (const message of [
    { value: Buffer.concat([frame, value]) },
    { value, headers: { __value_schema_id: frame } },
  ]) {
    const { text, trial } = await draftOf([message], format === 'json' ? undefined : format);
    expect(parse(text).source.format).toBe(format);
    expect(text).toContain(line);
    expect(text).not.toContain('mean');
    expectBerlin(trial);
  }
});

test('binary that cannot be read gets advice', async () => {
  await expect(draftOf([{ value: feed }])).rejects.toThrow('--proto FILE and --message NAME');
  await expect(draftOf([{ value: Buffer.concat([FRAME, stop]) }])).rejects.toThrow('pass --registry URL');
  await expect(draftOf([{ value: Buffer.from([0, 0, 0, 0, 9, 1]) }], 'avro')).rejects.toThrow(
    'the schema 9, which the registry lacks',
  );
  for (const name of ['feed.pb', 'feed'])
    await expect((await open()).init({ files: [fileWith(name, feed)] })).rejects.toThrow('--proto FILE');
});

test('a topic of bare Protobuf is read by its .proto file', async () => {
  const { text, trial } = await draftOf([{ value: feed }], undefined, {
    proto: fileWith('feed.proto', FEED),
  });
  expect(parse(text).source).toMatchObject({ format: 'protobuf', message: 'transit.Feed', each: 'entity' });
  expectBerlin(trial);
});

test('keys and headers are offered as categories', async () => {
  const messages = ['bus', 'tram'].map((kind, at) => ({ key: `v${at}`, value: json, headers: { kind } }));
  const { text } = await draftOf(messages);
  expect(text).toContain('categories, field: "$key", categories: [v0, v1]');
  expect(text).toContain('categories, field: "$headers.kind", categories: [bus, tram]');
});

test("the command names a .proto file from the layer's folder, and reports its trial", async () => {
  const folder = folderWith({ 'feed.pb': feed, 'schemas/feed.proto': FEED });
  mkdirSync(join(folder, 'layers'));
  const options = ['--proto', 'schemas/feed.proto', '--message', 'Feed', '--out', 'layers/feed.yaml'];
  const { stdout, stderr } = await commandIn(folder).run('init', 'feed.pb', ...options);
  expect(stdout).toBe('feed: drafted in layers/feed.yaml\n');
  expect(stderr).toContain('Tried on 1 record: 1 accepted, 0 filtered, 0 rejected.');
  expect(stderr).toContain('longitude 13.405 to 13.405, and latitude 52.52 to 52.52');
  expect(stderr).toContain('The nearest large city is Berlin (DE), 1 km');
  const layer = parse(readFileSync(join(folder, 'layers/feed.yaml'), 'utf8'));
  expect(layer.source.proto).toBe('../schemas/feed.proto');
  const source = { ...layer.source, proto: join(folder, 'layers', layer.source.proto) };
  const tiletide = await open();
  await tiletide.build({ ...layer, source, levels: 22 }, [join(folder, 'feed.pb')]);
  expectPlaces({ places: await placesIn(tiletide, 'feed') }, [BERLIN]);
});
