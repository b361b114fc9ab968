import avro from 'avsc';
import { expect, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { AvroEncoding } from '../../../src/formats/records/avro-encoding.js';
import { Unframed } from '../../../src/formats/records/framing.js';
import { NEWEST } from '../../../src/formats/records/reading-rules.js';
import { RecordSource } from '../../../src/formats/records/record-source.js';
import { parseWriterSchema } from '../../../src/formats/records/writer-schema.js';
import { Catalog } from '../../../src/model/catalog/catalog.js';
import { SourceWindow } from '../../../src/write/binner/source-window.js';
import { WindowBinner } from '../../../src/write/binner/window-binner.js';
import { topicSource } from '../../../src/write/binning/readers.js';
import { folderWith, open, silent } from '../../support/helpers.js';
import { built, streamed } from '../../support/places.js';
import { recordsOf } from '../../support/readers.js';

const BIKES = { source: { each: 'data.bikes' }, x: 'lon', y: 'lat' };
const bike = (lon, lat = 50) => ({ lat, lon });
const feed = (...bikes) => ({ last_updated: 1709553600, data: { bikes }, ttl: 60 });

test('each item is a record, with its own outcome and its place in the list', async () => {
  const { status, places, rejects, tiletide } = await streamed({ ...BIKES, where: 'lon != 3' }, [
    feed(bike(1), bike(200), bike(3), { lat: 1 }, bike(2)),
    feed(),
    { data: { scooters: [] } },
    { data: { bikes: 7 } },
    '{"data":{"bikes":[{"lon":9,"lat":9},{"lon":9,',
    '{"data":{"bikes":[{"lon":9,"lat":9}]},"ttl":}',
    '{"data":{"bikes":[{"lon":4,"lat":50},{"lon":oops}]}}',
  ]);
  expect(places).toEqual([
    [1, 50, 1],
    [2, 50, 1],
    [4, 50, 1],
  ]);
  expect(status).toMatchObject({ accepted: 3, filtered: 2, rejected: 6, lag: 0 });
  expect(rejects.map(({ offset, item, reason }) => [offset, item, reason])).toEqual([
    [0, 1, 'out-of-bounds'],
    [2, undefined, 'missing-field'],
    [3, undefined, 'wrong-type'],
    [4, undefined, 'undecodable'],
    [5, undefined, 'undecodable'],
    [6, 1, 'undecodable'],
  ]);
  expect(String(rejects[0].bytes)).toBe('{"lat":50,"lon":200}');
  expect(await tiletide.verify('p')).toMatchObject({ ok: true });
});

test.each([
  ['.', { x: 'lon', y: 'lat' }, [[bike(1), bike(2)], bike(3)]],
  [
    'states',
    { x: '2', y: '3' },
    [
      {
        states: [
          ['a', null, 1, 50],
          ['b', null, 2, 50],
          ['c', null, 3, 50],
        ],
      },
    ],
  ],
  [
    'trips.stops',
    { x: 'lon', y: 'lat' },
    [{ trips: [{ stops: [bike(1)] }, {}, { stops: [bike(2), bike(3)] }] }],
  ],
  [
    'a.1.b.c',
    { x: 'lon', y: 'lat' },
    [{ a: [{ 'b.c': [bike(9)] }, { 'b.c': [bike(1), bike(2), bike(3)] }] }],
  ],
  ['route', { point: { field: '.', order: 'lon-lat' } }, [{ route: [[1, 50], [2, 50], '3,50'] }]],
])('the list at %j gives its items, from a topic and from a file', async (each, keys, messages) => {
  const expected = [
    [1, 50, 1],
    [2, 50, 1],
    [3, 50, 1],
  ];
  const layer = { source: { each }, ...keys };
  expect((await streamed(layer, messages)).places).toEqual(expected);
  const documents = messages.map((message) => JSON.stringify(message, null, 2)).join('\n');
  expect((await built(layer, 'p.json', documents)).places).toEqual(expected);
});

test('an item takes its time and value from its message, unless it has a field of that name', async () => {
  const layer = {
    ...BIKES,
    fields: { seen: { type: 'date', from: '$message.last_updated', format: 'epoch-seconds' } },
    time: { field: 'seen', slice: '1h' },
    value: { aggregate: 'sum', field: '$message.ttl' },
  };
  const { places, status } = await built(
    layer,
    'p.json',
    JSON.stringify(feed(bike(1), { ...bike(2), $message: { ttl: 5 } })),
  );
  expect(places).toEqual([
    [1, 50, 60],
    [2, 50, 5],
  ]);
  expect(status.time.from).toBe('2024-03-04T12:00:00Z');
});

test("a message's number keeps its digits as text", async () => {
  const layer = { ...BIKES, where: '$message.version == "1.10"' };
  const messages = ['1.10', '1.1'].map(
    (version, lon) => `{"version":${version},"data":{"bikes":[{"lon":${lon},"lat":50}]}}`,
  );
  expect((await streamed(layer, messages)).places).toEqual([[0, 50, 1]]);
});

test('a window that fills up within a message takes the rest of that message', async () => {
  const options = { data: folderWith(), logger: silent };
  await (await open(options)).add({ name: 'p', levels: 0, ...BIKES });
  const services = await connect(options);
  const { generation } = await new Catalog(services.store).layer('p');
  await Promise.all([services.log.close(), services.store.close()]);
  const binner = new WindowBinner(generation, 1);
  const window = new SourceWindow(generation, 0, 0, binner.collector, binner.newPoints());
  const message = Buffer.from(JSON.stringify(feed(...Array(1500).fill(bike(1)))));
  window.extend(
    { records: recordsOf(message, message, message), next: 3, end: 3 },
    topicSource(services, generation),
    1501,
  );
  expect([window.to, window.tally.accepted]).toEqual([2, 3000]);
});

test("Avro's lists are found through unions, maps and other lists", () => {
  const stop = { type: 'record', name: 'Stop', fields: [{ name: 'id', type: 'string' }] };
  const trip = {
    type: 'record',
    name: 'Trip',
    fields: [{ name: 'stops', type: ['null', { type: 'array', items: stop }] }],
  };
  const schema = {
    type: 'record',
    name: 'Feed',
    fields: [
      { name: 'lines', type: { type: 'map', values: { type: 'array', items: trip } } },
      { name: 'agency', type: 'string' },
    ],
  };
  const lines = {
    a: [{ stops: [{ id: 'x' }] }],
    b: [{ stops: null }, { stops: [{ id: 'y' }, { id: 'z' }] }],
  };
  const bytes = avro.Type.forSchema(schema).toBuffer({ lines, agency: 'BVG' });
  const framing = new Unframed(
    new AvroEncoding(parseWriterSchema(JSON.stringify(schema)), 'schema 1', NEWEST),
  );
  function itemsOf(each, message = bytes) {
    const source = new RecordSource(['$message.agency'], framing, { each });
    const items = source.itemsOf(recordsOf(message), 0, 1);
    return items.encodings
      .slice(0, items.length)
      .map((encoding, at) => encoding.reason ?? [source.whole(items, at).id, ...items.parents[at].outside]);
  }
  expect(itemsOf('lines.b.stops')).toEqual([
    ['y', 'BVG'],
    ['z', 'BVG'],
  ]);
  expect(itemsOf('lines.b.0.stops')).toEqual(['missing-field']);
  expect(itemsOf('agency')).toEqual(['wrong-type']);
  expect(itemsOf('lines.b.stops', bytes.subarray(0, -1))).toEqual(['undecodable']);
});

test('a list is refused for rows of text', async () => {
  await expect(
    (await open()).add({ name: 'p', levels: 0, x: 'a', y: 'b', source: { each: 'a', columns: ['a', 'b'] } }),
  ).rejects.toThrow('source.each is "a"; expected none, since a record of csv holds no lists');
  await expect(built(BIKES, 'p.csv', 'lon,lat\n1,2\n')).rejects.toThrow(
    'p.csv: it is CSV, which holds no lists',
  );
});
