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

test('three bands are shown as one picture, and the link keeps that', async ({ skip }) => {
  const scales = [200, 100, 30].flatMap((value, at) => ['-b', 1, `-scale_${at + 1}`, 0, 1, 0, value]);
  const file = rasterFolder(skip).write('r.tif', [[1]], { west: -10, south: -10, cell: 20 }, ...scales);
  const { tiletide, url } = await serveBuilt([{ x: 10, y: 50 }], COARSE);
  await tiletide.import(file, 'r', { levels: [0, 1, 2] });
  const { page, text, colourAt } = await openPage(`${url}/#layer=r&map=2/0/0`);
  await page.selectOption('#output', { label: 'RGB' });
  await expect.poll(() => colourAt([720, 370])).toBe('c8641e');
  await page.reload();
  await expect.poll(() => colourAt([720, 370])).toBe('c8641e');
  expect(await text('measure')).toBe('colours from b1, b2, b3');
  await page.selectOption('#output', 'b2');
  await expect.poll(() => colourAt([720, 370])).not.toBe('c8641e');
  expect(page.url()).not.toContain('rgb');
});
