import { expect, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { useBrowser } from '../../support/browser.js';
import { folderWith, open, runInBackground, silent } from '../../support/helpers.js';
import { LAYER } from '../../support/http.js';

const openPage = useBrowser();

test('the page is live only while a worker keeps its layer current', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  await tiletide.add(LAYER);
  const { url } = await tiletide.serve({ port: 0 });
  const { text } = await openPage(url);
  const shown = async () => [await text('connection'), await text('problem')];
  await expect
    .poll(shown)
    .toEqual(['No worker', expect.stringContaining('new records do not reach the map')]);

  const { stop } = runInBackground(tiletide, ['p']);
  await expect.poll(shown).toEqual(['Live', '']);
  await stop();
  await expect.poll(() => text('connection')).toBe('No worker');

  const { log } = await connect({ data, logger: silent });
  await log.deleteTopic('p');
  await log.close();
  await expect.poll(shown).toEqual(['Stopped', expect.stringContaining('the topic p does not exist')]);
});
