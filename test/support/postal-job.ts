import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { commandIn } from './command.js';
import { expectSameRows, folderWith, open, rowsOfCsv } from './helpers.js';
import { POSTAL_CODES, postalCodes, referenceLevels, referenceRows, upTo } from './reference.js';

export const postalLayer = (topic) =>
  `name: postal\nsource: { topic: ${topic} }\nx: longitude\ny: latitude\nlevels: 0-12\n`;

export async function expectPostalTiles(command) {
  const expected = referenceRows(postalCodes(), { levels: upTo(12) });
  expectSameRows(rowsOfCsv(await command.ok('export', 'postal', '--format', 'csv')), expected);
  expect(await command.status('postal')).toMatchObject({
    accepted: 42_049,
    rejected: 0,
    filtered: 0,
    lag: 0,
    levels: referenceLevels(expected),
  });
}

/** Publishes the postal codes while two worker processes handle them, and kills one of those midway. */
export async function streamPostalCodesWithAKill(options, topic) {
  const [header, ...rows] = readFileSync(POSTAL_CODES, 'utf8').trim().split('\n');
  const files = {
    'postal.yaml': postalLayer(topic),
    'first.csv': [header, ...rows.slice(0, 12_000)].join('\n'),
    'rest.csv': [header, ...rows.slice(12_000)].join('\n'),
  };
  const command = commandIn(folderWith(files), options);
  const observer = await open(options);
  const accepted = async () => (await observer.layers()).at(0)?.accepted ?? 0;
  const victim = command.start('run', 'postal.yaml');
  const survivor = command.start('run', 'postal.yaml');
  for (const { output } of [victim, survivor])
    await expect.poll(() => output.stderr).toContain('postal: reading');

  const publisher = command.start('publish', topic, 'first.csv', '--rate', '2000', '--partitions', '4');
  await expect.poll(accepted).toBeGreaterThan(1000);
  victim.child.kill('SIGKILL');
  expect(await victim.done).toMatchObject({ signal: 'SIGKILL' });
  await command.ok('publish', topic, 'rest.csv');

  expect(await publisher.done).toMatchObject({ status: 0, stdout: `${topic}: 12,000 published\n` });
  await expect.poll(accepted).toBe(42_049);
  survivor.child.kill('SIGTERM');
  expect(await survivor.done).toMatchObject({ status: 0 });
  await expectPostalTiles(command);
}
