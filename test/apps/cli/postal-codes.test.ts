import { test } from 'vitest';
import { commandIn } from '../../support/command.js';
import { folderWith } from '../../support/helpers.js';
import { expectPostalTiles, postalLayer, streamPostalCodesWithAKill } from '../../support/postal-job.js';
import { POSTAL_CODES } from '../../support/reference.js';

test('two workers on one data folder, one of them killed, tile the postal codes exactly', () =>
  streamPostalCodesWithAKill({ data: folderWith() }, 'codes'));

test('build tiles the postal codes exactly', async () => {
  const command = commandIn(folderWith({ 'postal.yaml': postalLayer('codes') }));
  await command.ok('build', 'postal.yaml', POSTAL_CODES);
  await expectPostalTiles(command);
});
