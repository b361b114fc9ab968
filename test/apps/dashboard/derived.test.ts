import { spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { binOnScreen, COARSE, useBrowser } from '../../support/browser.js';
import { commandIn } from '../../support/command.js';
import { folderWith } from '../../support/helpers.js';
import { serveBuilt, serveLive } from '../../support/http.js';
import { rasterFolder } from '../../support/rasters.js';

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

test('the example of sensors gives a surface that moves with them', async () => {
  const example = (file) => new URL(`../../../examples/sensors/${file}`, import.meta.url).pathname;
  const { start } = commandIn(folderWith());
  const { output } = start('run', example('readings.yaml'), example('temperature.yaml'), '--port', '0');
  await expect.poll(() => output.stdout).toMatch(/Serving on/);
  const sensors = spawn(process.execPath, [example('sensors.js')]);
  onTestFinished(() => void sensors.kill());
  sensors.stdout.pipe(start('publish', 'readings', '-').child.stdin).on('error', () => {});
  const { colourAt, text } = await openPage(
    `${/http\S+/.exec(output.stdout)[0]}/#layer=temperature&map=3/49/10`,
  );
  const seen = new Set();
  await expect.poll(async () => seen.add(await colourAt([700, 350])).size).toBeGreaterThan(4);
  expect(await text('measure')).toBe('kriging(readings)');
});

test('a raster, and a layer that is derived from it, show no count of points', async ({ skip }) => {
  const file = rasterFolder(skip).write('r.tif', [[1, 2]]);
  const { tiletide, url } = await serveBuilt([{ x: 10, y: 50 }], COARSE);
  await tiletide.import(file, 'r');
  await tiletide.add({ name: 'twice', derive: '2 * r' });
  const { page, text } = await openPage(`${url}/#layer=r`);
  for (const [layer, measure, hasCounts] of [
    ['r', 'value', false],
    ['p', 'points per bin', true],
    ['twice', '2 * r', false],
  ]) {
    await page.selectOption('#layer', layer);
    await expect.poll(() => text('measure')).toBe(measure);
    expect(await page.locator('#figures').isVisible(), layer).toBe(hasCounts);
  }
});
