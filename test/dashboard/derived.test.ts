import { expect, test } from 'vitest';
import { binOnScreen, COARSE, useBrowser } from '../support/browser.js';
import { serveLive } from '../support/http.js';

const openPage = useBrowser();

test('one click smooths a layer, and a point then lights the tile beside its own', async () => {
  const { url, add } = await serveLive(COARSE);
  await add([binOnScreen(40, 28).point]);
  const { page, text, colourAt } = await openPage(`${url}/#map=2/0/0`);
  const isLit = async (column, row) =>
    Math.max(...Buffer.from(await colourAt(binOnScreen(column, row).pixel), 'hex')) > 0x90;
  await expect.poll(() => isLit(40, 28)).toBe(true);
  expect(await isLit(42, 28)).toBe(false);
  await page.click('#smooth');
  await expect.poll(() => isLit(42, 28)).toBe(true);
  expect([await text('measure'), await isLit(30, 37)]).toEqual(['kernel density', false]);
  await add([binOnScreen(32, 37).point]);
  await expect.poll(() => isLit(30, 37)).toBe(true);
});
