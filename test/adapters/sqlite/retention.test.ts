import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SqliteLog } from '../../../src/adapters/sqlite/sqlite-log.js';
import { commandIn } from '../../support/command.js';
import { CAUGHT_UP, folderWith, open, seededRandom, silent } from '../../support/helpers.js';

const MIB = 2 ** 20;
const padded = (count) => Array(count).fill({ x: 1, y: 1, padding: 'p'.repeat(1000) });

test('records past their age are dropped, though no more come', async () => {
  const log = new SqliteLog(folderWith(), silent);
  onTestFinished(() => log.close());
  await log.ensureTopic({ name: 'brief', partitions: 1, config: { 'retention.ms': '1' } });
  await log.append('brief', 0, [{ value: 'old' }]);
  await expect.poll(() => log.offsets('brief')).toEqual([{ start: 1, end: 1 }]);
});

test('by default all points are kept, and the space of partials and old events is given back', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  const random = seededRandom(1);
  const points = Array.from({ length: 12_000 }, () => ({ x: random() * 300 - 150, y: random() * 120 - 60 }));
  await tiletide.publish('p', points);
  await tiletide.run([{ name: 'p', x: 'x', y: 'y', levels: '0-16' }], CAUGHT_UP);
  const bytesOf = ({ topics }, name) => topics.find(({ topic }) => topic === name).bytes;
  const before = await tiletide.logSize();
  await tiletide.close();

  const reopened = await open({ data });
  const after = await reopened.logSize();
  expect(bytesOf(after, 'p')).toBe(bytesOf(before, 'p'));
  expect(bytesOf(after, 'tiletide.tile-changed')).toBeGreaterThan(15 * MIB);
  expect(statSync(join(data, 'log.db')).size).toBeLessThan(bytesOf(after, 'p') + 18 * MIB);
  await reopened.run([{ name: 'again', source: { topic: 'p' }, x: 'x', y: 'y', levels: 0 }], CAUGHT_UP);
  expect(await reopened.status('again')).toMatchObject({ accepted: points.length });
});

test('a topic is limited by size from the command line, for every later process', async () => {
  const data = folderWith();
  const command = commandIn(data, { data });
  const publish = async () => {
    const tiletide = await open({ data });
    for (let round = 0; round < 10; round++) await tiletide.publish('p', padded(1000));
    await tiletide.close();
  };
  await publish();
  await (await open({ data })).run([{ name: 'p', x: 'x', y: 'y', levels: 0 }], CAUGHT_UP);
  expect(await command.ok('status')).toMatch(/The embedded log takes .* on disk: p 9.9 MiB, other topics/);
  expect((await command.status('p')).topicBytes).toBeGreaterThan(10_000_000);

  expect(await command.ok('topics', 'limit', 'p', '--size', '2MiB', '--age', '7d')).toMatch(
    /p +(1.\d|2) MiB +2 MiB +7d\n/,
  );
  expect(statSync(join(data, 'log.db')).size).toBeLessThan(2.5 * MIB);
  expect(await command.status('p')).toMatchObject({ accepted: 10_000, problem: null });
  expect((await command.run('doctor')).stdout).toMatch(/warning +p drops its oldest records/);

  await publish();
  const { topics } = JSON.parse(await command.ok('topics', 'list', '--json'));
  expect(topics[0]).toMatchObject({ topic: 'p', maxBytes: 2 * MIB, maxAgeMs: 7 * 86_400_000 });
  expect(topics[0].bytes).toBeLessThanOrEqual(2 * MIB);
  expect(await command.status('p')).toMatchObject({
    state: 'stopped',
    problem: expect.stringContaining('expired unread'),
  });
  expect(await command.ok('topics', 'limit', 'p', '--size', 'none')).toMatch(/none +7d\n/);
});

test.each([
  ['nowhere', { maxBytes: 1 }, 'the topic nowhere does not exist'],
  ['p', { maxBytes: 0 }, 'maxBytes is 0; expected a whole number above 0'],
  ['p', { maxAgeMs: NaN }, 'maxAgeMs is NaN'],
  ['tiletide.partials.0123456789abcdef', { maxBytes: 1 }, 'must stay until they are merged'],
])('a limit on %s of %j is refused', async (topic, limits, message) => {
  const tiletide = await open();
  await tiletide.publish('p', padded(1));
  await expect(tiletide.limitTopic(topic, limits)).rejects.toThrow(message);
});
