// What the layers of layers.ts must hold, worked out from whole lists of each bin's records.
import { expect } from 'vitest';
import { TOPICS } from '../../../examples/topics/topics.js';
import { referenceRows, upTo } from '../../support/reference.js';

const total = (numbers) => numbers.reduce((a, b) => a + b, 0);
const tallied = (texts) =>
  texts.reduce((counts, text) => counts.set(text, (counts.get(text) ?? 0) + 1), new Map());

/** Rows of `[z, x, y, col, row, records]`. */
const grouped = (records, side = 16, options = {}, place = (record) => record) =>
  referenceRows(
    records.map((record) => ({ ...place(record), v: record })),
    { levels: upTo(4), bins: [side, side], aggregate: (members) => [members], ...options },
  );

function expectBins(rows, groups, check) {
  expect(rows.map((row) => row.slice(0, 5).join())).toEqual(groups.map((group) => group.slice(0, 5).join()));
  expect(groups.length).toBeGreaterThan(4);
  groups.forEach((group, index) => check(rows[index].slice(5), group[5]));
}

const close = (number) => (Number.isNaN(number) ? NaN : expect.closeTo(number, 8));
const outputs = (finish) => (actual, members) => expect(actual).toEqual(finish(members));
const counted = outputs((members) => [members.length]);

function addressPlace({ ip }) {
  const bits = ip
    .split('.')
    .map((octet) => Number(octet).toString(2).padStart(8, '0'))
    .join('');
  const [y, x] = [0, 1].map((first) => parseInt([...bits].filter((_, at) => at % 2 === first).join(''), 2));
  return { x, y };
}

/** The textbook loop with an error term. */
function bresenham([x0, y0], [x1, y1]) {
  if (Math.abs(y1 - y0) > Math.abs(x1 - x0)) return bresenham([y0, x0], [y1, x1]).map(([y, x]) => [x, y]);
  if (x0 > x1) return bresenham([x1, y1], [x0, y0]);
  const bins = [];
  for (let x = x0, y = y0, error = (x1 - x0) >> 1; x <= x1; x++) {
    bins.push([x, y]);
    if ((error -= Math.abs(y1 - y0)) < 0) [y, error] = [y + Math.sign(y1 - y0), error + x1 - x0];
  }
  return bins;
}

/** Rows of `[z, x, y, col, row, [{ record, fromEnd, length }]]`. */
function drawn(records, side, keeps = () => true) {
  const found = new Map();
  for (const z of upTo(4)) {
    const size = side * 2 ** z;
    const binOf = (x, y) => [
      Math.floor(((x + 180) / 360) * size),
      Math.floor((0.5 - Math.asinh(Math.tan((y * Math.PI) / 180)) / (2 * Math.PI)) * size),
    ];
    for (const record of records) {
      const { x, y, x2, y2 } = record;
      const line = bresenham(binOf(x, y), binOf(x2 + 360 * Math.round((x - x2) / 360), y2));
      line.forEach(([across, row], step) => {
        const column = (across + size) % size;
        const length = line.length - 1;
        const key = [z, Math.floor(column / side), Math.floor(row / side), column % side, row % side].join();
        const member = { record, length, fromEnd: Math.min(step, length - step) };
        if (keeps(member)) found.set(key, [...(found.get(key) ?? []), member]);
      });
    }
  }
  return [...found]
    .map(([key, members]) => [...key.split(',').map(Number), members])
    .sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2] || a[3] - b[3] || a[4] - b[4]);
}

/** Two layers have no reference here: their arithmetic has tests of its own. */
export const EXPECTATIONS = {
  filtered(rows, records) {
    const kept = records.filter(({ kind, w }) => kind !== 'bus' && w !== null && w >= 10);
    const expected = referenceRows(kept, { levels: upTo(4), bins: [16, 16], aggregate: 'stats' });
    expect(rows).toEqual(expected.map((row) => row.map(close)));
  },
  strip(rows, records) {
    const options = { bins: [256, 1], bounds: [Date.UTC(2024, 0, 1), 0, Date.UTC(2025, 0, 1), 1] };
    expectBins(
      rows,
      grouped(records, 0, options, ({ day }) => ({ x: Date.parse(day), y: 0 })),
      counted,
    );
  },
  ipv4: (rows, records) =>
    expectBins(
      rows,
      grouped(records, 16, { levels: upTo(6), bounds: [0, 0, 65_536, 65_536] }, addressPlace),
      counted,
    ),
  lines: (rows, records) =>
    expectBins(
      rows,
      drawn(records, 16),
      outputs((members) => [Math.max(...members.map(({ record }) => record.v))]),
    ),
  faded: (rows, records) =>
    expectBins(
      rows,
      drawn(records, 8, ({ length, fromEnd }) => length <= 8 || fromEnd < 8),
      outputs((members) => [
        close(
          total(members.map(({ length, fromEnd }) => (length > 8 ? Math.exp((-18.4 * fromEnd) / 8) : 1))),
        ),
      ]),
    ),
  'log-sum': (rows, records) =>
    expectBins(
      rows,
      grouped(records),
      outputs((members) => [close(Math.log10(total(members.map(({ v }) => 10 ** v))))]),
    ),
  series(rows, records) {
    const mean = (numbers) => close(total(numbers) / numbers.length);
    const finish = (members) => ['w', 'v'].map((key) => mean(members.flatMap((member) => member[key] ?? [])));
    expectBins(rows, grouped(records), outputs(finish));
  },
  keyed(rows, records) {
    const sumOf = (some) => (some.length > 0 ? total(some.map(({ v }) => v)) : NaN);
    const finish = (members) =>
      ['car', 'bus'].map((key) => sumOf(members.filter(({ kind }) => kind === key)));
    expectBins(
      rows,
      grouped(records.filter(({ kind }) => kind === 'car' || kind === 'bus')),
      outputs(finish),
    );
  },
  categories: (rows, records) =>
    expectBins(
      rows,
      grouped(records),
      outputs((members) => {
        const [car, bus] = ['car', 'bus'].map((key) => members.filter(({ kind }) => kind === key).length);
        const counts = [car, bus, members.length - car - bus];
        return [['car', 'bus', 'other'][counts.indexOf(Math.max(...counts))], members.length, ...counts];
      }),
    ),
  top(rows, records) {
    expect(rows[0][6]).toBeGreaterThan(0);
    expectBins(rows, grouped(records, 1), ([count, error, words], members) => {
      const truth = tallied(members.map(({ word }) => word));
      expect([count, words.length]).toEqual([members.length, Math.min(5, truth.size)]);
      expect(error).toBeLessThanOrEqual(truth.size <= 30 ? 0 : count / 31);
      for (const word of words) {
        expect(word.error).toBeLessThanOrEqual(error);
        expect(truth.get(word.text) - word.count).toSatisfy((missed) => missed >= 0 && missed <= word.error);
        truth.delete(word.text);
      }
      expect(Math.max(0, ...truth.values())).toBeLessThanOrEqual(words.at(-1).count + error);
    });
  },
  distinct: (rows, records) =>
    expectBins(rows, grouped(records, 2), ([estimate], members) => {
      const { size } = new Set(members.map(({ user }) => user));
      expect(Math.abs(estimate - size)).toBeLessThanOrEqual(size <= 256 ? 0 : 3 * 0.023 * size);
    }),
  quantiles: (rows, records) =>
    expectBins(rows, grouped(records, 2), ([p50, p7, p100, count, error], members) => {
      const sorted = members.map(({ v }) => v).sort((a, b) => a - b);
      expect(count).toBe(sorted.length);
      expect(error).toBeLessThanOrEqual(125 / 32);
      for (const [estimate, percent] of [
        [p50, 50],
        [p7, 7],
        [p100, 100],
      ])
        expect(Math.abs(estimate - sorted[Math.ceil((percent * count) / 100) - 1])).toBeLessThanOrEqual(
          error,
        );
    }),
  mirrored: (rows, records) =>
    expectBins(rows, grouped(records.flatMap((record) => [record, { ...record, x: -record.x }])), counted),
  topics: (rows, records) =>
    expectBins(
      rows,
      grouped(records, 1),
      outputs((members) => {
        const ranked = [...tallied(members.map(({ topic }) => topic))].sort(
          (a, b) => b[1] - a[1] || TOPICS.indexOf(a[0]) - TOPICS.indexOf(b[0]),
        );
        return [members.length, ranked.slice(0, 10).map(([text, count]) => ({ text, count, error: 0 }))];
      }),
    ),
};
