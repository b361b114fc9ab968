import { expect, test } from 'vitest';
import { binOnScreen, COARSE, HIGHEST, LOWEST, useBrowser } from '../../support/browser.js';
import { runInBackground } from '../../support/helpers.js';
import { jsonOf, LAYER, serveBuilt, serveLive } from '../../support/http.js';

const openPage = useBrowser();
const WEST = binOnScreen(28, 28);
const EAST = binOnScreen(36, 36);
const ODD = 'a&b "<i>"\\';
const LOWEST_OF_VIRIDIS = '440154';

const positionOf = (page) => /map=([^&]*)/.exec(page.url())[1].split('/').map(Number);

test('a filter and a time hold for all layers that they fit, and the link brings them back', async () => {
  const time = { field: 't', slice: '1m' };
  const { tiletide, url, add } = await serveLive({ ...COARSE, dimensions: ['kind'], time });
  await tiletide.add({ ...LAYER, ...COARSE, name: 'q' });
  runInBackground(tiletide, ['q']);
  const NORTH = binOnScreen(36, 28);
  await tiletide.publish('q', [WEST.point, NORTH.point]);
  const t = Date.now();
  await add([
    { ...WEST.point, kind: ODD, t },
    { ...EAST.point, kind: 'van', t },
    { ...EAST.point, kind: 'van', t: t - 86_400_000 },
  ]);
  const { page, colourAt, text } = await openPage(`${url}/#layer=p&time=last:1h&map=2/0/0`);
  const values = () => page.locator('#filters button').allTextContents();
  await expect.poll(values).toEqual([`${ODD} 1`, 'van 1']);
  await page.locator('#filters button').first().click();
  await add([{ ...EAST.point, kind: 'van', t }]);
  await expect.poll(values).toEqual([`${ODD} 1`, 'van 2']);
  await expect
    .poll(async () => [await colourAt(WEST.pixel), (await colourAt(EAST.pixel)) === LOWEST])
    .toEqual([LOWEST, false]);

  await page.click('#keep');
  await page.selectOption('#layer', 'q');
  await expect.poll(() => colourAt(NORTH.pixel)).toBe(LOWEST_OF_VIRIDIS);
  await expect.poll(() => text('unfiltered')).toBe('Not filtered by kind or time');
  expect(await colourAt(WEST.pixel)).toBe(LOWEST_OF_VIRIDIS);
  await expect.poll(() => page.isVisible('#timeline')).toBe(true);
  expect(await text('time')).toBe('The last 1h');
  await page.locator('#opacity').fill('0');

  const again = await openPage(page.url());
  await expect.poll(() => again.colourAt(WEST.pixel)).toBe(LOWEST);
  expect(await again.colourAt(EAST.pixel)).toBe(await again.colourAt(NORTH.pixel));
  expect(await again.text('kept')).toContain('points per bin');
  await again.page.getByLabel('Remove p').click();
  await expect.poll(() => again.colourAt(WEST.pixel)).not.toBe(LOWEST);
});

test('a pinned range stays while the values outgrow it, and a slow tile is said to be loading', async () => {
  const { url, add } = await serveLive(COARSE);
  await add([WEST.point, ...Array(10).fill(EAST.point)]);
  const { page, colourAt, text } = await openPage(`${url}/#map=2/0/0`);
  await expect.poll(() => colourAt(EAST.pixel)).toBe(HIGHEST);
  await page.click('#pin');
  await add(Array(400).fill(WEST.point));
  await expect.poll(() => colourAt(WEST.pixel)).toBe(HIGHEST);
  expect([await colourAt(EAST.pixel), await text('ticks')]).toEqual([HIGHEST, expect.stringMatching(/10$/)]);

  const held = [];
  await page.route(/\.png/, (route) => held.push(route));
  await page.click('#pin');
  await expect.poll(() => page.isVisible('#loading')).toBe(true);
  await page.unrouteAll();
  await Promise.allSettled(held.map((route) => route.continue()));
  await expect
    .poll(async () => [await page.isVisible('#loading'), await text('ticks')])
    .toEqual([false, expect.stringMatching(/500$/)]);
});

test('entities are marked, picked, found and followed', async () => {
  const { url, add } = await serveLive({ ...COARSE, entities: { id: 'id', keep: ['name'] } });
  await add([
    { ...WEST.point, id: 'bus/1', name: '<b>One' },
    { ...EAST.point, id: 'bus/2', name: 'Two' },
  ]);
  const { page, text, colourAt } = await openPage(`${url}/#map=2/0/0`);
  await expect.poll(() => text('in-view')).toBe('2 in view');
  await expect.poll(() => colourAt(WEST.pixel)).toBe('e9edf6');
  await page.mouse.click(...WEST.pixel);
  await expect.poll(() => text('entity-fields')).toContain('name<b>One');

  await page.fill('#search', 'bus');
  await expect.poll(() => page.locator('#ids option').allTextContents()).toEqual(['bus/1', 'bus/2']);
  await page.fill('#search', 'bus/2');
  await page.keyboard.press('Enter');
  await expect.poll(() => text('entity-fields')).toContain('Two');
  await add([{ x: 30, y: 20, id: 'bus/2', name: 'Two' }]);
  await expect.poll(() => positionOf(page)).toEqual([2, 20, 30]);
  await page.locator('#map canvas').press('ArrowLeft');
  expect(page.url()).not.toContain('follow');
  await page.fill('#search', 'nobody');
  await page.keyboard.press('Enter');
  await expect.poll(() => text('entity-problem')).toBe('It is not on the map.');
});

test('the first view and the fit button show a city, though a few records lie far away', async () => {
  const city = Array.from({ length: 400 }, (_, at) => ({
    x: 13.3 + (at % 20) / 100,
    y: 52.4 + Math.floor(at / 20) / 100,
  }));
  const { url } = await serveBuilt([...city, { x: 0, y: 0 }, { x: 170, y: 70 }], { levels: '0-14' });
  const { view_bounds } = await jsonOf(`${url}/layers/p/tilejson.json`);
  expect(view_bounds).toEqual([13.3, 52.4, 13.49, 52.59].map((side) => expect.closeTo(side, 1.7)));
  const { page } = await openPage(`${url}/`);
  await expect.poll(() => page.url().includes('map=') && positionOf(page)[0]).toBeGreaterThan(9);
  const fitted = positionOf(page);
  expect(await page.textContent('.maplibregl-ctrl-scale')).toMatch(/^\d\skm$/);
  await page.goto(`${url}/#layer=p&map=1/0/0`);
  await page.click('#fit');
  await expect.poll(() => positionOf(page)).toEqual(fitted);
});

test("the theme is the system's, and a light one has a ramp that ends dark", async () => {
  const { url } = await serveBuilt([WEST.point, ...Array(10).fill(EAST.point)], COARSE);
  const { colourAt } = await openPage(`${url}/#map=2/0/0`, undefined, { colorScheme: 'light' });
  await expect
    .poll(async () => [await colourAt(WEST.pixel), await colourAt(EAST.pixel)])
    .toEqual(['f2a33c', '2d1160']);
  expect(await colourAt(binOnScreen(27, 36).pixel)).toBe('dfe7f0');
});

test('a link holds the size of cells and the drawn area', async () => {
  const { url } = await serveBuilt([WEST.point, WEST.point, EAST.point], COARSE);
  const { page, text } = await openPage(`${url}/#map=2/0/0`);
  await expect.poll(() => text('level')).toBe('Level 2');
  await page.selectOption('#cells', '2×');
  await page.click('#draw');
  for (const corner of [
    [500, 100],
    [700, 100],
    [700, 350],
    [500, 350],
    [500, 100],
  ])
    await page.mouse.click(...corner);
  await expect.poll(() => text('area-total')).toBe('2');
  await page.reload();
  await expect.poll(async () => [await text('level'), await text('area-total')]).toEqual(['Level 1', '2']);
  await page.click('#draw');
  expect(page.url()).not.toContain('area');
});
