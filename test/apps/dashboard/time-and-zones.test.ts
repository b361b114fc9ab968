import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { box, fileOf } from '../../core/zones/zones.js';
import { binOnScreen, COARSE, HIGHEST, LOWEST, useBrowser } from '../../support/browser.js';
import { open } from '../../support/helpers.js';
import { serveLive } from '../../support/http.js';

const openPage = useBrowser();
const BIRDS = new URL('../../../node_modules/vega-datasets/data/bird-migration.csv', import.meta.url)
  .pathname;
const BIRD_LAYER = new URL('../../../examples/birds.yaml', import.meta.url).pathname;
const sightings = readFileSync(BIRDS, 'utf8')
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split(','));

async function openBirds() {
  const tiletide = await open();
  await tiletide.build(BIRD_LAYER, [BIRDS]);
  const opened = await openPage(`${(await tiletide.serve({ port: 0 })).url}/#map=0/0/0`);
  await expect.poll(() => opened.page.locator('#bars rect').count()).toBe(365);
  return opened;
}

/** In a page of 1400 by 700, with the whole world as 512 pixels in its middle. */
const pixelOf = (lon, lat) => [
  700 + (512 * lon) / 360,
  350 - (256 / Math.PI) * Math.asinh(Math.tan((lat * Math.PI) / 180)),
];

test('the bird migration plays back, from the south to the north', async () => {
  const { page, text, colourAt } = await openBirds();
  const placeOn = (date) =>
    pixelOf(
      ...sightings
        .find((row) => row[0] === 'American Golden-Plover' && row[2] === date)
        .slice(3)
        .map(Number),
    );
  const isLit = async (pixel) => Math.max(...Buffer.from(await colourAt(pixel), 'hex')) > 0x90;
  const winter = placeOn('2015-01-05');
  const summer = placeOn('2015-06-25');
  const lit = async () => [await isLit(winter), await isLit(summer)];
  await expect.poll(lit).toEqual([true, true]);

  const track = await page.locator('#track').boundingBox();
  const dayAt = (day) => [track.x + ((day + 0.5) / 365) * track.width, track.y + 20];
  async function chooseFortyDaysFrom(day) {
    await page.mouse.move(...dayAt(day));
    await page.mouse.down();
    await page.mouse.move(...dayAt(day + 39));
    await page.mouse.up();
  }
  await chooseFortyDaysFrom(0);
  expect(await text('time')).toBe('2015-01-01 until 2015-02-10 UTC');
  await expect.poll(lit).toEqual([true, false]);

  await chooseFortyDaysFrom(120);
  await expect.poll(() => text('time')).toBe('2015-05-01 until 2015-06-10 UTC');
  await page.click('#play');
  await page.waitForFunction(() => document.querySelector('#time').textContent >= '2015-06-01', null, {
    timeout: 150_000,
  });
  await page.click('#play');
  await expect.poll(lit).toEqual([false, true]);
  expect(await page.locator('#bars .chosen').count()).toBe(40);
  const shown = await text('time');
  await page.reload();
  await expect.poll(() => text('time')).toBe(shown);
});

test('a drawn polygon shows its total and its series', async () => {
  const { page, text } = await openBirds();
  await page.click('#draw');
  for (const corner of box(-135, 0, -22.5, 79.17)) await page.mouse.click(...pixelOf(...corner));
  const northern = sightings.filter((row) => Number(row[4]) > 0 && Number(row[3]) > -135);
  await expect.poll(() => text('area-total')).toBe(northern.length.toLocaleString('en-US'));
  await expect
    .poll(() => page.locator('#area-series rect').count())
    .toBe(new Set(northern.map((row) => row[2])).size);
});

test('a live window sheds its points though no other comes', async () => {
  const { url, add } = await serveLive({ ...COARSE, time: { slice: '1s' } });
  const { page, colourAt } = await openPage(`${url}/#map=2/0/0`);
  await page.click('#follow');
  expect(page.url()).toContain('time=last:10s');
  const { point, pixel } = binOnScreen(36, 28);
  await add([point]);
  await expect.poll(() => colourAt(pixel)).toBe(LOWEST);
  await expect.poll(() => colourAt(pixel)).not.toBe(LOWEST);
  await page.click('#all-time');
  await expect.poll(() => colourAt(pixel)).toBe(LOWEST);
});

test('a choropleth follows its points, and a name stays text', async () => {
  const name = '<img src=x onerror=alert(1)>';
  const { url, add } = await serveLive({
    levels: undefined,
    zones: { file: fileOf({ [name]: [[box(0, 0, 40, 40)]] }), id: 'name' },
  });
  await add([{ x: 1, y: 1 }]);
  const { page, text, colourAt } = await openPage(`${url}/#map=0/0/0`);
  await expect.poll(() => colourAt(pixelOf(20, 20))).toBe(LOWEST);
  await add(Array(9).fill({ x: 30, y: 5 }));
  await expect.poll(() => colourAt(pixelOf(20, 20))).toBe(HIGHEST);
  await page.mouse.move(...pixelOf(20, 20));
  await expect.poll(async () => [await text('value'), await text('place')]).toEqual(['10', name]);
  await page.mouse.click(...pixelOf(20, 20));
  await expect
    .poll(async () => [await text('inspected'), await text('inspected-values')])
    .toEqual([name, 'points per zone10']);
});
