import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { Tiletide } from '../../src/apps/library/index.js';

export const silent = { info() {}, warn() {}, error() {} };

/** A logger that keeps its warnings and errors. */
export function recordingLogger() {
  const lines = [];
  return { lines, info() {}, warn: (line) => lines.push(line), error: (line) => lines.push(line) };
}

/** A folder with the given files, which is deleted after the test. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'tiletide-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

export const fileWith = (name, contents) => join(folderWith({ [name]: contents }), name);

export async function open(options = {}) {
  const tiletide = await Tiletide.open({ data: folderWith(), logger: silent, ...options });
  onTestFinished(() => tiletide.close());
  return tiletide;
}

/** Runs layers until the test ends or `stop` is called. */
export function runInBackground(tiletide, layers, options = {}) {
  const stopping = new AbortController();
  const done = tiletide.run(layers, { windowMs: 50, ...options, signal: stopping.signal });
  done.catch(() => {});
  const stop = () => (stopping.abort(), done);
  onTestFinished(() => stop().catch(() => {}));
  return { stop, done };
}

export const CAUGHT_UP = { untilCaughtUp: true, windowMs: 20 };

/** A path in the reference data beside the checkout. The test is skipped where that is absent. */
export function sharedFile(name, skip) {
  const path = new URL(`../../../shared/${name}`, import.meta.url).pathname;
  skip(!existsSync(path), `the reference data ../shared/${name} is absent`);
  return path;
}

/** Numbers from 0 up to 1, the same for the same seed. */
export function seededRandom(seed) {
  let state = BigInt(seed) * 7919n + 1n;
  return () => {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return Number(state >> 11n) / 2 ** 53;
  };
}

/** Clustered, so that bins are shared on every level. The values are quarters, whose sums are exact. */
export function randomPoints(count, seed) {
  const random = seededRandom(seed);
  const centres = Array.from({ length: 6 }, () => [random() * 300 - 150, random() * 120 - 60]);
  return Array.from({ length: count }, () => {
    const [x, y] = centres[Math.floor(random() * centres.length)];
    const spread = 10 ** (1 - 5 * random());
    return { x: x + random() * spread, y: y + random() * spread, v: Math.floor(random() * 800 - 300) / 4 };
  });
}

export const csvOf = (points) => `x,y,v\n${points.map(({ x, y, v = 1 }) => `${x},${y},${v}\n`).join('')}`;

export const rowsOfCsv = (text) =>
  text
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(',').map(Number));

export async function textOf(pieces) {
  let text = '';
  for await (const piece of pieces) text += piece;
  return text;
}

export const exportedRows = async (tiletide, name, options = {}) =>
  rowsOfCsv(await textOf(tiletide.exportCsv(name, options)));

/** Reports the first row that differs, since a diff of a whole pyramid would be unreadable. */
export function expectSameRows(actual, expected, tolerance = 0) {
  const same = (a, b) =>
    a?.length === b.length &&
    b.every(
      (value, at) => Math.abs(a[at] - value) <= (at < 5 ? 0 : tolerance) * Math.max(1, Math.abs(value)),
    );
  const wrong = expected.findIndex((row, index) => !same(actual[index], row));
  if (wrong >= 0) expect(actual[wrong], `row ${wrong}`).toEqual(expected[wrong]);
  expect(actual.length).toBe(expected.length);
  expect(expected.length).toBeGreaterThan(0);
}
