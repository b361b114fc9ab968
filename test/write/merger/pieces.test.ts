import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordColumns } from '../../../src/formats/records/record-columns.js';
import { inPieces } from '../../../src/model/topics/pieces.js';
import { PositionTracker } from '../../../src/write/merger/position-tracker.js';
import { seededRandom } from '../../support/helpers.js';

const GENERATION = { definition: {}, id: 'g', stream: { starts: [], namespace: 'n', partitions: 1 } };
const KIB = 1024;

/** The tracker takes a bundle's header from whoever decodes it, so these bundles need only say what they are. */
function bundleOf(header, size) {
  const bundle = Buffer.alloc(size, ' ');
  bundle.write(JSON.stringify(header));
  bundle.write(String(header.share % 10), size - 1);
  return bundle;
}

function headerOf(bundle) {
  const header = JSON.parse(bundle.toString('latin1', 0, 200));
  expect([bundle.length, bundle.toString('latin1', bundle.length - 1)]).toEqual([
    header.size,
    String(header.share % 10),
  ]);
  return header;
}

/** What the binners of one source send. Each window is sent whole once, after tries that die half way, and may be repeated late. */
function messagesOf(source, windows) {
  return windows.flatMap(({ sizes, crashes, lateRepeat }, from) => {
    const sending = (start) =>
      windows[start].sizes.flatMap((size, share, { length }) => {
        const header = {
          source,
          from: start,
          to: start + 1,
          share,
          size,
          last: share === length - 1,
          tally: {},
        };
        return inPieces(bundleOf(header, size), header);
      });
    const dead = crashes.flatMap((part) =>
      ((all) => all.slice(0, Math.floor(part * all.length)))(sending(from)),
    );
    return [
      ...dead,
      ...sending(from),
      ...(lateRepeat && sizes.length > 0 ? sending(Math.max(0, from - 1)).slice(0, 2) : []),
    ];
  });
}

test('through any crashes of binners and mergers, every bundle is written whole and in order, and the position reaches the end', () => {
  const window = fc.record({
    sizes: fc.array(fc.constantFrom(300, 512 * KIB, 512 * KIB + 1, 1300 * KIB), {
      minLength: 1,
      maxLength: 2,
    }),
    crashes: fc.array(fc.double({ min: 0, max: 0.99, noNaN: true }), { maxLength: 2 }),
    lateRepeat: fc.boolean(),
  });
  const sources = fc.array(fc.array(window, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 });
  const property = fc.property(sources, fc.nat(), (windowsBySource, seed) => {
    const random = seededRandom(seed);
    const queues = windowsBySource.map((windows, source) => messagesOf(source, windows));
    const log = [];
    while (queues.some(({ length }) => length > 0))
      log.push(...queues[Math.floor(random() * queues.length)].splice(0, 1));
    expect(Math.max(...log.map(({ length }) => length))).toBeLessThanOrEqual(512 * KIB);

    const written = new Set();
    let stored = { offset: 0, sources: {} };
    let tracker;
    let pending;
    const restart = () => {
      tracker = new PositionTracker(GENERATION, 0, structuredClone(stored));
      pending = [];
    };
    const write = (count) => {
      for (const bundle of pending.splice(0, count)) {
        const { source, from, share } = bundle.header;
        if (from > 0)
          expect(written).toContain(
            `${source}/${from - 1}/${windowsBySource[source][from - 1].sizes.length - 1}`,
          );
        written.add(`${source}/${from}/${share}`);
        bundle.unwritten = 0;
      }
      if (tracker.advance()) stored = structuredClone(tracker.position);
    };
    restart();
    for (let crashes = 4; tracker.checkpoint.from < log.length;) {
      const { from } = tracker.checkpoint;
      const records = new RecordColumns(Buffer.from(log[from]));
      records.push(0, log[from].length, from);
      tracker.receive(
        { records, next: from + 1 },
        (bytes) => pending[pending.push({ header: headerOf(bytes), unwritten: 1 }) - 1],
      );
      records.bytes.fill(0);
      write(Math.floor(random() * 2.5));
      if (random() < 0.15 && crashes-- > 0) restart();
    }
    write(Infinity);

    const all = windowsBySource.flatMap((windows, source) =>
      windows.flatMap(({ sizes }, from) => sizes.map((_, share) => `${source}/${from}/${share}`)),
    );
    expect([...written].sort()).toEqual(all.sort());
    expect(stored.offset).toBe(log.length);
    expect(windowsBySource.map((_, source) => stored.sources[source].to)).toEqual(
      windowsBySource.map(({ length }) => length),
    );
  });
  fc.assert(property, { numRuns: 150 });
});
