import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { settleAll, sleep } from '../../src/support/retry.js';
import { commandIn } from '../support/command.js';
import { CAUGHT_UP, folderWith, open, randomPoints } from '../support/helpers.js';
import { byIdLayersOf, expectByIdExact } from './by-id.js';
import {
  companionsOf,
  expectBothGenerations,
  expectCompanionsExact,
  layerFile,
  SEEDS,
  withTimes,
} from './outcome.js';
import { crashRebuild, dice, Workers } from './schedule.js';
import { prepareVictims } from './victims.js';

/** With a limit on the size of its files, the kernel refuses a process's writes as it does on a full disk. */
function limitFiles({ child }, bytes) {
  execFileSync('prlimit', ['--pid', String(child.pid), `--fsize=${bytes}:`]);
}

test.runIf(process.platform === 'linux').each(SEEDS)(
  'embedded workers lose and double nothing through kills and a full disk (seed %i)',
  async (seed) => {
    const files = {
      'count.json': layerFile('p', 'json', 'count'),
      'mean.json': layerFile('p', 'json', 'mean'),
    };
    const folder = folderWith(files);
    const options = { data: join(folder, 'data') };
    const command = commandIn(folder, options);
    const tiletide = await open(options);
    await tiletide.add(JSON.parse(files['count.json']));
    const companions = [...companionsOf('p', 'json'), ...byIdLayersOf('p', 'json')];
    for (const layer of companions) await tiletide.add(layer, { partitions: 3 });
    // Every event is checked at the end.
    await tiletide.run(['p'], CAUGHT_UP);
    await tiletide.limitTopic('tiletide.tile-changed', { maxBytes: null });
    const victims = await prepareVictims(options, seed, { canTruncate: false });
    const workers = new Workers(command, ['p', ...companions.map(({ name }) => name)]);
    const { below, pause } = dice(seed);
    const unsent = withTimes(randomPoints(30_000, seed));
    const sent = { points: [], rejected: 0 };
    let isOver = false;

    async function flow() {
      for (; !isOver && unsent.length > 0; sent.rejected++) {
        const points = unsent.splice(0, 40);
        await tiletide.publish('p', [...points, { x: 0, y: 89, v: 1 }]);
        sent.points.push(...points);
        await sleep(100);
      }
    }

    async function faults() {
      const first = workers.join();
      const second = workers.join();
      await expect.poll(async () => (await tiletide.status('p')).accepted).toBeGreaterThan(0);
      for (const { output } of [first, second]) await expect.poll(() => output.stderr).toContain('reading');
      // A limit within a file cuts a write short, and one of 0 refuses all.
      for (const worker of [first, second]) limitFiles(worker, below(200_000));
      await pause(200, 1000);
      for (const worker of [first, second]) limitFiles(worker, 0);
      await expect
        .poll(() => first.output.stderr + second.output.stderr)
        .toMatch(/\.db: .*waiting to try again/);
      await workers.end(first, 'SIGKILL');
      limitFiles(second, 'unlimited');
      const third = workers.join();
      await pause(1000, 4000);
      await workers.end(third, 'SIGKILL');
    }

    const faulty = settleAll([
      faults(),
      crashRebuild(command, ['mean.json'], dice(seed + 1000)),
      victims.deleteTopics(dice(seed + 2000)),
    ]);
    await settleAll([flow(), faulty.finally(() => (isOver = true))]);
    await expectBothGenerations({ tiletide, options, workers, name: 'p' }, command, sent);
    await expectCompanionsExact({ tiletide, workers, name: 'p' }, sent, seed);
    await expectByIdExact({ tiletide, workers, name: 'p' }, sent);
    await victims.expectNoneToSkip();
  },
);
