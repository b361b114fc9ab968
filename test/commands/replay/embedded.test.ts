import { statSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { commandIn } from '../../support/command.js';
import {
  CAUGHT_UP,
  csvOf,
  fileWith,
  folderWith,
  open,
  randomPoints,
  seededRandom,
} from '../../support/helpers.js';
import { describeReplay } from './replay-cases.js';

const LAYER = { name: 'p', x: 'x', y: 'y', levels: '0-4' };

describeReplay(() => ({ data: folderWith() }));

test('pruning and deleting give the space back to the file system', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  const random = seededRandom(1);
  const file = fileWith(
    'p.csv',
    csvOf(Array.from({ length: 20_000 }, () => ({ x: random() * 90, y: random() * 60 }))),
  );
  const size = () => statSync(join(data, 'store.db')).size + statSync(join(data, 'store.db-wal')).size;
  await tiletide.build({ ...LAYER, levels: '0-10' }, [file]);
  await tiletide.build({ ...LAYER, levels: '0-10' }, [file]);
  const both = size();
  await tiletide.prune();
  const one = size();
  await tiletide.delete('p');
  expect([one < 0.6 * both, size() < 0.05 * one]).toEqual([true, true]);
});

test('an interrupted rebuild is resumed only by the same request, and can be given up', async () => {
  const tiletide = await open();
  await tiletide.add(LAYER);
  await tiletide.publish('p', randomPoints(40, 1));
  async function interrupted(options) {
    await expect(
      tiletide.rebuild('p', { ...options, signal: AbortSignal.abort(new Error('stop')) }),
    ).rejects.toThrow('stop');
    return (await tiletide.status('p')).next;
  }
  const fromOffsets = { 0: 1 };
  const ids = [await interrupted({ fromOffsets }), await interrupted({ fromOffsets }), await interrupted({})];
  expect([ids[1] === ids[0], ids[2] === ids[0]]).toEqual([true, false]);
  expect([await tiletide.prune('p'), await tiletide.prune('p', { unfinished: true })]).toEqual([
    [],
    [ids[2]],
  ]);
  expect(await tiletide.status('p')).toMatchObject({ next: null });
});

test('status says that unread records have expired', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  await tiletide.add(LAYER);
  const { log, store } = await connect({ data });
  await log.append('p', 2, Array(9).fill({ value: '{"x":1,"y":1}' }));
  await log.trim('p', 2, 3);
  expect((await tiletide.status('p')).problem).toBe('offsets 0 to 3 of partition 2 of p have expired unread');
  await Promise.all([log.close(), store.close()]);
});

test('the commands print what they did, and verify exits with 1 for a lost tile', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  const command = commandIn(data, { data });
  await tiletide.publish(
    'p',
    [
      { x: 10, y: 50 },
      { x: '\x1b[2J', y: 1 },
    ],
    { partitions: 1 },
  );
  await tiletide.run([LAYER], CAUGHT_UP);
  const counts = '1 accepted, 1 rejected (1 not-a-number)';
  expect(await command.ok('verify', 'p')).toBe(`p: all 5 tiles agree with the topic\n${counts}\n`);
  expect(await command.ok('rejects')).toMatch(
    /^p: offset 1 of partition 0 of p: not-a-number: x is "\\u001b\[2J"/,
  );

  const database = new Sqlite(join(data, 'store.db'));
  database.exec('DELETE FROM tiles WHERE tile = 0').close();
  expect(await command.run('verify', 'p')).toMatchObject({
    status: 1,
    stdout: `0/0/0: it is missing\np: 1 of 5 tiles differ from the topic\n${counts}\n`,
  });
  expect(await command.ok('rebuild', 'p', '--from-time', '2020-02-29')).toBe(`p: ${counts}, 5 tiles\n`);
  const { generation, previous } = await command.status('p');
  expect((await command.ok('layers', 'list')).split('\n')[1].split(/ +/)).toEqual([
    'p',
    generation,
    '-',
    previous,
  ]);
  expect(await command.ok('layers', 'rollback', 'p')).toBe(`p: serving generation ${previous}\n`);
  expect(await command.ok('layers', 'prune')).toBe(`pruned generation ${generation}\n`);
  await command.ok('layers', 'copy', 'p', 'q');
  await command.ok('layers', 'rename', 'q', 'r');
  await command.ok('layers', 'delete', 'p');
  expect(JSON.parse(await command.ok('layers', 'list', '--json'))).toMatchObject([{ name: 'r' }]);
  for (const wrong of [
    ['--from-time', '2021-02-29'],
    ['--from-time', 'noon'],
    ['--from-offsets', '0:1,0:2'],
  ])
    expect(await command.run('rebuild', 'r', ...wrong)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Expected'),
    });
});
