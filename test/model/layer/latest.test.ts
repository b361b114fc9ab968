import { expect, test } from 'vitest';
import { hours, HOUR, iso, ndjson, START } from '../../core/time/records.js';
import {
  CAUGHT_UP,
  exportedRows,
  expectSameRows,
  fileWith,
  open,
  randomPoints,
  recordingLogger,
  seededRandom,
} from '../../support/helpers.js';

const LAYER = {
  name: 'p',
  x: 'x',
  y: 'y',
  levels: '0-4',
  value: { aggregate: 'latest', field: 'v', time: 't' },
};
const random = seededRandom(1);
// With five times in all, most bins have ties.
const READINGS = randomPoints(3000, 7).map((point) => ({
  ...point,
  t: START + HOUR * Math.floor(5 * random()),
}));

function newestByBin(readings) {
  const bins = new Map();
  for (const { x, y, v, t } of readings.toSorted((a, b) => a.t - b.t || a.v - b.v)) {
    for (let z = 0; z <= 4; z++) {
      const down = 0.5 - Math.asinh(Math.tan((y * Math.PI) / 180)) / (2 * Math.PI);
      const [column, row] = [(x + 180) / 360, down].map((share) => Math.floor(share * 256 * 2 ** z));
      const place = [z, column >> 8, row >> 8, column % 256, row % 256];
      bins.set(String(place), [...place, v, t]);
    }
  }
  return [...bins.values()].sort((a, b) => a.map((part, at) => part - b[at]).find(Boolean));
}

test('the newest reading stays, and the larger of a tie, in any order and any windows', async () => {
  const tiletide = await open();
  const records = READINGS.map((reading) => ({ ...reading, t: iso(reading.t) }));
  await tiletide.build({ ...LAYER, name: 'built' }, [fileWith('p.ndjson', ndjson(records))]);
  for (let part = 0; part < 3; part++) {
    await tiletide.publish('p', records.toReversed().slice(1000 * part, 1000 * (part + 1)));
    await tiletide.run([LAYER], CAUGHT_UP);
  }
  for (const name of ['built', 'p'])
    expectSameRows(await exportedRows(tiletide, name), newestByBin(READINGS));
  expect((await tiletide.verify('p')).differences).toEqual([]);

  const sliced = { ...LAYER, value: { aggregate: 'latest', field: 'v' }, time: { field: 't', slice: '1h' } };
  await tiletide.build({ ...sliced, name: 'sliced' }, [fileWith('p.ndjson', ndjson(records))]);
  expectSameRows(
    await exportedRows(tiletide, 'sliced', { time: hours(0, 3) }),
    newestByBin(READINGS.filter(({ t }) => t < START + 3 * HOUR)),
  );
});

test("without a field for the time it is the record's timestamp, which a file does not have", async () => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const layer = { ...LAYER, levels: 0, value: { aggregate: 'latest', field: 'v' } };
  await tiletide.publish('p', [{ x: 1, y: 1, v: 9 }]);
  await tiletide.run([layer], CAUGHT_UP);
  const between = Date.now();
  await tiletide.publish('p', [{ x: 1, y: 1, v: 2 }]);
  await tiletide.run([layer], CAUGHT_UP);
  const [[value, time]] = (await exportedRows(tiletide, 'p')).map((row) => row.slice(5));
  expect([value, time >= between]).toEqual([2, true]);
  await expect(tiletide.build(layer, [fileWith('p.csv', 'x,y,v\n1,1,1')])).rejects.toThrow(
    'every record was rejected',
  );
  expect(logger.lines.join()).toContain('value.time must name a field');
});
