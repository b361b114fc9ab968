import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { useBrowser } from '../support/browser.js';
import { jsonOf } from '../support/http.js';
import { clusterOptions, consume, skipWithoutServers, unique } from '../support/servers.js';
import { blocksOf } from './pages.js';
import { newReader } from './reader.js';

skipWithoutServers();
const openPage = useBrowser();

test('the tutorial leads to a live map, with curl and then with Kafka', async () => {
  const reader = await newReader();
  const { kafka, namespace } = clusterOptions();
  const topic = unique('reports');
  const blocks = blocksOf('docs/tutorial.md').map(({ language, text }) => ({
    language,
    text: text.replaceAll('reports', topic).replaceAll('127.0.0.1:9092', `${kafka} --namespace ${namespace}`),
  }));
  for (const { language, text } of blocks)
    if (language === 'yaml') reader.save(`${parse(text).name}.yaml`, text);
  // The package's own test installs the tarball.
  const [, start, send, startOnKafka, sendToKafka] = blocks.filter(({ language }) => language === 'sh');
  async function follow({ text }) {
    for (const line of text.trim().split('\n')) await reader.type(line);
  }

  await follow(start);
  await follow(send);
  await expect.poll(async () => (await jsonOf(`${reader.url}/layers/traffic`)).levels[14].bins).toBe(3);
  const { page, text } = await openPage(reader.url);
  await expect.poll(() => text('accepted')).toBe('3');
  await page.click('#follow');
  await page.selectOption('#window', '1h');
  await page.click('#keep');
  await page.selectOption('#layer', 'vehicles');
  await expect.poll(() => text('in-view')).toBe('2 in view');
  await page.locator('#filters button', { hasText: 'bus' }).click();
  await expect.poll(() => text('in-view')).toBe('1 in view');
  expect([await text('time'), await text('kept')]).toEqual([
    'The last 1h',
    expect.stringContaining('traffic'),
  ]);
  await page.close();

  await follow(startOnKafka);
  await follow(sendToKafka);
  expect(await consume(topic, 1)).toHaveLength(1);
  const ids = async () =>
    (await jsonOf(`${reader.url}/layers/vehicles/entities`)).features.map(({ id }) => id);
  await expect.poll(ids).toEqual(['tram-1']);
  await reader.leave();
});
