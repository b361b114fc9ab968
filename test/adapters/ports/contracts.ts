// What every log and every store must do. It runs against the embedded ones and the real servers.
import { randomBytes } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { blockOf, tileId } from '../../../src/core/pyramid/tile-id.js';
import { sliceId } from '../../../src/core/time/slice-id.js';
import { MissingTopicError, OffsetGoneError } from '../../../src/model/ports/log.js';
import { sleep } from '../../../src/support/retry.js';
import { silent } from '../../support/helpers.js';

const newId = () => randomBytes(8).toString('hex');

/** Two connections to the same servers, as two processes would have. */
async function connectTwice(newOptions) {
  const options = { ...newOptions(), logger: silent };
  const both = [await connect(options), await connect(options)];
  onTestFinished(() => Promise.all(both.flatMap(({ log, store }) => [log.close(), store.close()])));
  return both;
}

export function describeStoreContract(newOptions) {
  const twoProcesses = () => connectTwice(newOptions);

  describe('the store', () => {
    const tileAt = (tile, version, text = `v${version}`) => ({
      tile,
      version,
      summary: Buffer.from(`s${version}`),
      data: Buffer.from(text),
    });

    test('keeps the higher version of a tile and of a document, whichever is written last', async () => {
      const [{ store }, { store: other }] = await twoProcesses();
      const generation = newId();
      const tile = tileId(22, 2 ** 22 - 1, 7);
      await store.createGeneration(generation);
      for (const version of [5, 2 ** 50, 7]) {
        await store.writeTiles(generation, [tileAt(tile, version)]);
        await store.putDocument({ owner: generation, name: 'd' }, { version, text: `it's ${version}` });
      }
      expect(await other.readTiles(generation, [tile, tile - 1, 0])).toEqual([tileAt(tile, 2 ** 50)]);
      expect(await other.readDocument({ owner: generation, name: 'd' })).toEqual({
        version: 2 ** 50,
        text: `it's ${2 ** 50}`,
      });
    });

    test('keeps slices apart, lists them in order, and drops one alone', async () => {
      const [{ store }, { store: other }] = await twoProcesses();
      const generation = newId();
      const tile = tileId(5, 9, 9);
      const slices = [sliceId(-6e10), sliceId(8), sliceId(8, 1), sliceId(2e11)];
      await store.createGeneration(generation, { sliced: true });
      const tiles = slices.map((slice, index) => ({ ...tileAt(tile, index + 1), slice }));
      await store.writeTiles(generation, tiles.toReversed());
      expect(await other.listSlices(generation)).toEqual(slices);
      await other.dropSlice(generation, slices[1], [4, 5]);
      expect(await store.listSlices(generation)).toEqual(slices.toSpliced(1, 1));
      for (const [index, slice] of slices.entries()) {
        const kept = index === 1 ? [] : [tiles[index]];
        expect(await store.readTiles(generation, [tile], slice)).toEqual(kept);
        expect(await store.readHeaders(generation, blockOf(tile), slice)).toMatchObject(
          kept.map(() => ({ tile, slice })),
        );
        expect(await store.listBlocks(generation, 5, slice)).toEqual(kept.map(() => blockOf(tile)));
      }
      // A stalled merger's write must not be left behind unseen.
      await store.writeTiles(generation, [{ ...tileAt(tileId(5, 0, 0), 1), slice: slices[1] }]);
      expect(await other.listSlices(generation)).toEqual(slices);
      await store.dropGeneration(generation);
      expect(await other.listSlices(generation)).toEqual([]);
    });

    test('reads any slices of a bucket at once, and drops one without hiding later writes to the others', async () => {
      const [{ store }, { store: other }] = await twoProcesses();
      const generation = newId();
      await store.createGeneration(generation, {
        sliced: true,
        buckets: { blocksPerBucket: 64, tiersPerBucket: 2 },
      });
      const near = tileId(9, 1, 1);
      const far = tileId(9, 63, 63);
      const slices = [-1, 0, 1, 2, 63, 64]
        .map((index) => sliceId(index))
        .concat(sliceId(0, 1), sliceId(8, 1));
      // A small tile is its own summary.
      const small = Buffer.from('small');
      const tiles = slices.flatMap((slice, index) => [
        { ...tileAt(near, index + 1), slice },
        { tile: far, slice, version: 7, summary: small, data: small },
      ]);
      const inOrder = (some) => some.toSorted((a, b) => a.slice - b.slice || a.tile - b.tile);
      const expectStored = async (asked, kept = asked) =>
        expect(inOrder(await other.readTiles(generation, [near, far], asked))).toEqual(
          inOrder(tiles.filter(({ slice }) => kept.includes(slice))),
        );
      await store.writeTiles(
        generation,
        tiles.filter(({ slice }) => slice !== slices[4]),
      );
      await expectStored(slices.slice(1, 4));
      await expectStored([slices[1], slices[3], slices[7]]);
      expect(await other.readHeaders(generation, blockOf(far), slices)).toHaveLength(7);
      expect((await other.listBlocks(generation, 9, slices)).sort()).toEqual([near, far].map(blockOf));

      const dropBefore = async (horizon) => {
        for (const slice of await other.listSlices(generation))
          if (slice < sliceId(horizon)) await other.dropSlice(generation, slice, [9], horizon);
      };
      await dropBefore(3);
      await store.writeTiles(
        generation,
        tiles.filter(({ slice }) => slice === slices[4]),
      );
      await expectStored(slices, [slices[4], slices[5], slices[7]]);
      await dropBefore(512);
      await expectStored(slices, []);
      expect([await other.listSlices(generation), await other.listBlocks(generation, 9, slices)]).toEqual([
        [],
        [],
      ]);
    });

    test('lets exactly one of several swaps win', async () => {
      const [{ store }, { store: other }] = await twoProcesses();
      const key = { owner: newId(), name: 'cut/0' };
      expect(await store.readDocument(key, { settled: true })).toBeUndefined();
      expect(await other.swapDocument(key, 1, 'too early')).toBe(false);
      for (const version of [0, 1]) {
        const won = await Promise.all([
          store.swapDocument(key, version, '0'),
          other.swapDocument(key, version, '1'),
        ]);
        expect(won.toSorted()).toEqual([false, true]);
        expect(await store.readDocument(key, { settled: true })).toEqual({
          version: version + 1,
          text: String(won.indexOf(true)),
        });
      }
    });

    test('lists the blocks of a level, holds large tiles, and drops one generation alone', async () => {
      const [{ store }, { store: other }] = await twoProcesses();
      const doomed = newId();
      const kept = newId();
      const tiles = [tileId(5, 0, 0), tileId(5, 7, 7), tileId(5, 8, 0), tileId(6, 0, 0)];
      for (const generation of [doomed, kept, kept]) await store.createGeneration(generation);
      const large = 'x'.repeat(14 * 2 ** 20);
      await store.writeTiles(
        doomed,
        tiles.map((tile) => tileAt(tile, 1)),
      );
      await store.writeTiles(
        kept,
        tiles.slice(0, 2).map((tile) => tileAt(tile, 1, large)),
      );
      await store.swapDocument({ owner: doomed, name: 'd' }, 0, '');
      expect((await store.listBlocks(doomed, 5)).sort()).toEqual([blockOf(tiles[0]), blockOf(tiles[2])]);
      expect((await store.readHeaders(doomed, blockOf(tiles[0]))).map(({ tile }) => tile).sort()).toEqual(
        tiles.slice(0, 2),
      );

      // Cassandra's driver fails in another way on a statement that it has prepared before.
      expect(await store.readTiles(doomed, tiles)).toHaveLength(4);
      await store.dropGeneration(doomed);
      // As a worker would that has not heard of it yet.
      await other.writeTiles(doomed, [tileAt(tileId(5, 16, 0), 9), tileAt(tiles[0], 9)]);
      await other.putDocument({ owner: doomed, name: 'd' }, { version: 9, text: '' });
      expect(await store.readTiles(doomed, tiles)).toEqual([]);
      expect(await store.listBlocks(doomed, 5)).toEqual([]);
      expect(await store.readDocument({ owner: doomed, name: 'd' })).toBeUndefined();
      expect((await store.readTiles(kept, tiles)).map(({ data }) => data.length)).toEqual([
        large.length,
        large.length,
      ]);
    });
  });
}

export function describeContracts(newOptions) {
  const twoProcesses = () => connectTwice(newOptions);
  describeStoreContract(newOptions);

  describe('the log', () => {
    async function topicWith(log, partitions, values = []) {
      const name = `topic-${newId()}`;
      await log.ensureTopic({ name, partitions, config: {} });
      await log.append(
        name,
        0,
        values.map((value) => ({ value })),
      );
      return name;
    }
    const contents = ({ records }) =>
      Array.from({ length: records.length }, (_, index) => [
        records.positions[index],
        records.record(index).toString(),
      ]);

    test('gives back a range of records in order, without tombstones', async () => {
      const [{ log }, { log: other }] = await twoProcesses();
      const topic = await topicWith(log, 2, ['a', 'é', null, '', 'e']);
      expect(await other.identity()).toBe(await log.identity());
      expect(await other.ensureTopic({ name: topic, partitions: 9, config: {} })).toBe(2);
      expect(await other.offsets(topic)).toEqual([
        { start: 0, end: 5 },
        { start: 0, end: 0 },
      ]);
      const chunks = await other.openReader(topic).read(
        [
          { partition: 0, from: 1, to: 4 },
          { partition: 1, from: 0 },
        ],
        { waitMs: 5000 },
      );
      expect(chunks).toMatchObject([{ partition: 0, next: 4, end: 5 }]);
      expect(contents(chunks[0])).toEqual([
        [1, 'é'],
        [3, ''],
      ]);
    });

    test('takes more than one batch holds, and concurrent appends, in order', async () => {
      const [{ log }] = await twoProcesses();
      const topic = await topicWith(log, 1);
      const values = Array.from({ length: 9000 }, (_, index) => String(index).padEnd(1000));
      await Promise.all(
        [0, 3000, 6000].map((first) =>
          log.append(
            topic,
            0,
            values.slice(first, first + 3000).map((value) => ({ key: 'k', value })),
          ),
        ),
      );
      const reader = log.openReader(topic);
      const read = [];
      while (read.length < values.length)
        read.push(
          ...(await reader.read([{ partition: 0, from: read.length }], { waitMs: 1000 })).flatMap(contents),
        );
      expect(read.filter(([offset, value]) => value !== values[offset])).toEqual([]);
    });

    test("a waiting read ends with another process's append, with its signal, and with close", async () => {
      const [{ log }, { log: other }] = await twoProcesses();
      const topic = await topicWith(log, 1);
      const reader = other.openReader(topic);
      const waiting = reader.read([{ partition: 0, from: 0 }], { waitMs: 25_000 });
      await log.append(topic, 0, [{ value: 'late' }]);
      expect((await waiting).flatMap(contents)).toEqual([[0, 'late']]);
      const woken = other
        .openReader(topic)
        .read([{ partition: 0, from: 1 }], { waitMs: 600_000, wake: AbortSignal.timeout(1000) });
      expect(await woken).toEqual([]);
      const closed = reader.read([{ partition: 0, from: 1 }], { waitMs: 600_000 });
      setTimeout(() => reader.close(), 100);
      expect(await closed).toEqual([]);
    });

    test('never skips in silence: trimmed offsets, offsets past the end and missing topics are errors', async () => {
      const [{ log }] = await twoProcesses();
      const topic = await topicWith(log, 1, ['a', 'b', 'c']);
      await log.trim(topic, 0, 2);
      expect(await log.offsets(topic)).toEqual([{ start: 2, end: 3 }]);
      const read = (from) => log.openReader(topic).read([{ partition: 0, from }], { waitMs: 100 });
      await expect(read(1)).rejects.toThrow(OffsetGoneError);
      await expect(read(4)).rejects.toThrow(OffsetGoneError);
      expect((await read(2)).flatMap(contents)).toEqual([[2, 'c']]);
      const id = await log.topicId(topic);
      expect(await log.topicId(topic)).toBe(id);
      await log.deleteTopic(topic);
      await log.deleteTopic(topic);
      await expect.poll(() => log.offsets(topic).catch((error) => error)).toBeInstanceOf(MissingTopicError);
      await expect(log.topicId(topic)).rejects.toThrow(MissingTopicError);
      await log.ensureTopic({ name: topic, partitions: 1, config: {} });
      expect(await log.topicId(topic)).not.toBe(id);
    });

    test('finds the offsets of a time, and tells the time of an offset', async () => {
      const [{ log }] = await twoProcesses();
      const topic = await topicWith(log, 2, ['a', 'b']);
      await sleep(20);
      const between = Date.now();
      await log.append(topic, 0, [{ value: 'c' }]);
      await log.append(topic, 1, [{ value: 'd' }]);
      const times = [0, between, Date.now() + 1];
      expect(await Promise.all(times.map((time) => log.offsetsAt(topic, time)))).toEqual([
        [0, 0],
        [2, 0],
        [3, 1],
      ]);
      const timeAt = (offset) => log.timeAt(topic, 0, offset);
      expect(await timeAt(3)).toBeUndefined();
      expect([(await timeAt(0)) < between, (await timeAt(2)) >= between]).toEqual([true, true]);
    });

    test('shares partitions between members, and hands them back when one leaves', async () => {
      const processes = await twoProcesses();
      const topic = await topicWith(processes[0].log, 4);
      const group = newId();
      const owned = [[], []];
      const members = await Promise.all(processes.map(({ log }) => log.join(group, topic)));
      const subscriptions = members.map(({ assignments }, index) =>
        assignments.subscribe((partitions) => (owned[index] = partitions)),
      );
      await expect.poll(() => owned.map((partitions) => partitions.join()).sort()).toEqual(['0,2', '1,3']);
      subscriptions[1].unsubscribe();
      await members[1].leave();
      await expect.poll(() => owned[0]).toEqual([0, 1, 2, 3]);
      subscriptions[0].unsubscribe();
      await members[0].leave();
    });
  });
}
