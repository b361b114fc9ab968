import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { CAUGHT_UP, fileWith, folderWith, open, recordingLogger } from '../../support/helpers.js';
import { placesOf, rawLog } from '../../write/tracker/cases.js';
import { lines } from './drafting.js';

const row = (id, lon) => ({ id, shop: 7, lon, lat: 52.52, name: `=${id}` });
/** Create A, create B, update A and delete B. */
const CHANGES = [
  ['c', null, row('A', 13.1)],
  ['c', null, row('B', 13.2)],
  ['u', row('A', 13.1), row('A', 13.3)],
  ['d', row('B', 13.2), null],
];
const SHAPES = {
  envelope: ([op, before, after]) => ({ before, after, source: { ts_ms: 1772366400000 }, op }),
  'with its schema': ([op, before, after]) => ({
    schema: { type: 'struct', fields: [] },
    payload: { before, after, op },
  }),
  unwrapped: ([op, before, after]) => ({ ...(after ?? before), __deleted: String(op === 'd') }),
};

test.each([
  ['envelope', ({ id }) => JSON.stringify({ id }), 'A'],
  ['envelope', ({ id, shop }) => JSON.stringify({ shop, id }), '7/A'],
  ['envelope', () => undefined, 'A'],
  [
    'with its schema',
    ({ id }) => JSON.stringify({ schema: { type: 'struct', optional: false }, payload: { id } }),
    'A',
  ],
  ['unwrapped', ({ id }) => id, 'A'],
])("a draft of Debezium's topic mirrors the table: %s, with the key %s", async (shape, keyOf, id) => {
  const data = folderWith();
  const logger = recordingLogger();
  const tiletide = await open({ data, logger });
  const { send } = await rawLog({ data });
  const messages = CHANGES.map((change) => [keyOf(change[1] ?? change[2]), SHAPES[shape](change)]);
  await send('p', 0, ...messages, ...(messages[3][0] ? [[messages[3][0], null]] : []));
  const { text, trial } = await tiletide.init({ topic: 'p' });
  expect(trial).toMatchObject({ accepted: 3, rejected: 0 });
  await tiletide.run([parse(text)], { ...CAUGHT_UP, partitions: 1 });
  expect(await placesOf(tiletide, 'p')).toEqual({ [id]: [13.3, 52.52] });
  expect((await tiletide.status('p')).levels[0]).toMatchObject({ bins: 1, max: 1 });
  expect(logger.lines).toEqual([]);
});

test.each(['envelope', 'unwrapped'])(
  'a file of changes that starts at an update is mirrored too: %s',
  async (shape) => {
    const tiletide = await open();
    const file = fileWith('p.ndjson', lines(...[CHANGES[2], CHANGES[1], CHANGES[3]].map(SHAPES[shape])));
    await tiletide.build(parse((await tiletide.init({ files: [file] })).text), [file]);
    expect(await placesOf(tiletide, 'p')).toEqual({ A: [13.3, 52.52] });
  },
);

const POINT = Buffer.from('0101000000' + '0000000000002a40' + '0000000000004a40', 'hex').toString('base64');

test.each([
  [
    { lon: 13, lat: 52 },
    { lon: 13, lat: null },
  ],
  [{ geom: { wkb: POINT, srid: 4326 } }, { geom: null }],
  [{ geom: { type: 'Point', coordinates: [13, 52] } }, {}],
  [{ geom: POINT }, { geom: null }],
  [{ geom: 'POINT(13 52)' }, { geom: null }],
])('a row that loses its place leaves the mirror: %j', async (place, none) => {
  const tiletide = await open();
  const change = (op, id, columns) => ({ before: null, after: { id, ...columns }, op });
  const changes = [change('c', 'A', place), change('c', 'B', place), change('u', 'B', none)];
  const file = fileWith('p.ndjson', lines(...changes));
  await tiletide.build(parse((await tiletide.init({ files: [file] })).text), [file]);
  expect(await placesOf(tiletide, 'p')).toEqual({ A: [13, 52] });
});
