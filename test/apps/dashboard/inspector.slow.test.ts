import { expect, test } from 'vitest';
import { binOnScreen, COARSE, useBrowser } from '../../support/browser.js';
import { serveBuilt, serveRecords } from '../../support/http.js';

const openPage = useBrowser();
const WEST = binOnScreen(28, 28);
const EAST = binOnScreen(36, 36);
const MIDDLE = binOnScreen(32, 32);
const NOON = Date.parse('2024-07-01T12:00Z');
const minute = (count) => new Date(NOON + count * 60_000).toISOString();
const FLEET = {
  ...COARSE,
  value: { aggregate: 'mean', field: 'speed' },
  dimensions: ['kind'],
  time: { field: 't', slice: '1m' },
};
const REPORTS = [
  { ...WEST.point, kind: '<b>bus', speed: 10, t: minute(0) },
  { ...WEST.point, kind: '<b>bus', speed: 11, t: minute(1) },
  { ...WEST.point, kind: 'van', speed: 20, t: minute(9) },
  { ...EAST.point, kind: 'van', speed: 30, t: minute(9) },
  { ...MIDDLE.point, kind: 'van', speed: 7, t: '1970-01-01T00:00Z' },
];

test("a bin is inspected, in the viewer's time, on a timeline that an ancient record does not flatten", async () => {
  const { url } = await serveRecords(REPORTS, FLEET);
  const { page, text } = await openPage(`${url}/#map=2/0/0`, undefined, { timezoneId: 'America/New_York' });
  const ends = async () => [await text('time-start'), await text('time-end')];
  const rows = () => page.locator('#inspected-breakdowns td').allTextContents();
  const count = async () => [await text('accepted-name'), await text('accepted')];
  await expect.poll(ends).toEqual(['2024-07-01 08:00 EDT', '2024-07-01 08:10 EDT']);
  expect(await count()).toEqual(['Points', '5']);

  await page.mouse.click(...WEST.pixel);
  await expect.poll(() => text('inspected-values')).toBe('points per bin3mean of speed13.67');
  expect(await rows()).toEqual(['<b>bus', '2', '10.5', 'van', '1', '20']);
  await expect.poll(() => page.locator('#trend-bars rect').count()).toBe(3);

  await page.goto(`${page.url()}&time=${minute(0)}/${minute(2)}`);
  await expect.poll(rows).toEqual(['<b>bus', '2', '10.5']);
  await expect.poll(count).toEqual(['Points shown', '2']);
  expect(await text('time')).toBe('2024-07-01 08:00 until 2024-07-01 08:02 EDT');
  expect(await page.locator('#trend-bars .chosen').count()).toBe(2);
  await page.click('#strays');
  await expect.poll(() => text('time-start')).toBe('1969-12-31 19:00 EST');
  expect(page.url()).toContain('strays=true');

  await page.click('#all-time');
  await page.locator('#map canvas').press('Enter');
  await expect.poll(() => text('inspected-values')).toBe('points per bin1mean of speed7');
  await page.keyboard.press('Escape');
  expect([await page.isVisible('#inspector'), page.url().includes('at=')]).toEqual([false, false]);
});

test('the legend of a dimension has the colours of the map, and a click on it filters', async () => {
  const { url } = await serveRecords(REPORTS, FLEET);
  const { page, text, colourAt } = await openPage(`${url}/#map=2/0/0`);
  await page.selectOption('#by', 'kind');
  const swatch = (label) => page.locator('#swatches li', { hasText: label });
  const colourOf = (label) =>
    swatch(label).evaluate((item) =>
      getComputedStyle(item, '::before')
        .backgroundColor.match(/\d+/g)
        .map((part) => Number(part).toString(16).padStart(2, '0'))
        .join(''),
    );
  const [bus, van] = [await colourOf('<b>bus'), await colourOf('van')];
  expect(bus).not.toBe(van);
  await expect.poll(async () => [await colourAt(WEST.pixel), await colourAt(EAST.pixel)]).toEqual([bus, van]);
  await swatch('van').getByRole('button').click();
  await expect.poll(() => colourAt(WEST.pixel)).toBe(van);
  await expect.poll(() => text('accepted')).toBe('3');
  expect(await text('measure')).toBe('leading kind');
});

test('a derived layer is said to be computing, and not to be empty', async () => {
  const { tiletide, url } = await serveBuilt([WEST.point], COARSE);
  await tiletide.add({ name: 'twice', derive: 'p * 2' });
  const { page, text } = await openPage(`${url}/#layer=p&map=2/0/0`);
  const held = [];
  await page.route(/twice\/spreads/, (route) => held.push(route));
  await page.selectOption('#layer', 'twice');
  await expect
    .poll(async () => [await page.isVisible('#loading'), await text('loading')])
    .toEqual([true, 'Computing']);
  expect(await text('ticks')).toBe('');
  await page.unrouteAll();
  await Promise.allSettled(held.map((route) => route.continue()));
  await expect.poll(() => page.isVisible('#loading')).toBe(false);
  expect(await text('ticks')).toMatch(/^2/);
});
