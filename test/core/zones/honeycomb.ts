import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { honeycomb } from './zones.js';

export function describeStreamedHoneycomb(newOptions) {
  test('the honeycomb streams to its published table, through a kill, on workers that have no file', async ({
    skip,
  }) => {
    const { folder, topic, command, expected } = honeycomb(skip, newOptions());
    await command.ok('add', 'hex.json');
    rmSync(join(folder, 'hex.zip'));
    const worker = command.start('run');
    const publisher = command.start(
      'publish',
      topic,
      'points.csv',
      '--as',
      'csv',
      '--columns',
      'id,lon,lat',
      '--rate',
      '3000',
    );
    await expect.poll(async () => (await command.status('hex')).accepted).toBeGreaterThan(0);
    worker.child.kill('SIGKILL');
    await Promise.all([worker.done, publisher.done]);
    await command.ok('run', '--until-caught-up');
    expect(await command.ok('export', 'hex', '--format', 'csv')).toBe(expected);
    expect(await command.status('hex')).toMatchObject({ accepted: 30_357, unzoned: 0, rejected: 0 });
    await command.ok('verify', 'hex');

    await command.ok('rebuild', 'hex');
    await command.ok('layers', 'copy', 'hex', 'copy');
    await command.ok('layers', 'delete', 'hex');
    expect(await command.ok('export', 'copy', '--format', 'csv')).toBe(expected);
  }, 400_000);
}
