import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { expect, test } from 'vitest';
import { writePmtiles } from '../../../src/commands/export/pmtiles-writer.js';
import { binOnScreen, COARSE, LOWEST, useBrowser } from '../../support/browser.js';
import { fileWith, folderWith } from '../../support/helpers.js';
import { serveBuilt } from '../../support/http.js';
import { rasterFolder } from '../../support/rasters.js';

const openPage = useBrowser();
const WEST = binOnScreen(28, 28);
const ELSEWHERE = binOnScreen(36, 28);

async function coloursAround(page, [x, y], reach = 12) {
  const clip = { x: x - reach, y: y - reach, width: 2 * reach, height: 2 * reach };
  const { data } = PNG.sync.read(await page.screenshot({ clip }));
  return new Set(
    data
      .toString('hex')
      .match(/.{8}/g)
      .map((pixel) => pixel.slice(0, 6)),
  );
}

test('a place is found without its accents, and its name is written over the data, all from this server', async () => {
  const { url } = await serveBuilt([{ x: 8.55, y: 47.37 }], COARSE);
  const { page, requests } = await openPage(`${url}/#map=2/0/0`);
  await page.fill('#place-search', 'zuri');
  await expect.poll(() => page.locator('#places option').first().textContent()).toBe('Zürich, CH');
  await page.keyboard.press('Enter');
  await expect.poll(() => page.url()).toContain('map=10/47.367/8.55');
  await expect.poll(() => coloursAround(page, [700, 350])).toContain(LOWEST);
  const isLetter = (colour) => Math.min(...Buffer.from(colour, 'hex')) > 0x90;
  await expect.poll(async () => [...(await coloursAround(page, [700, 350]))].some(isLetter)).toBe(true);
  expect(requests.filter((address) => !address.startsWith(url) && !/^(blob|data):/.test(address))).toEqual(
    [],
  );
});

test("a style's labels lie over the data, though it has ground after them, and it is credited", async () => {
  const data = { type: 'Point', coordinates: [WEST.point.x, WEST.point.y] };
  const style = {
    version: 8,
    sources: { town: { type: 'geojson', data, attribution: 'Made by the survey' } },
    layers: [
      {
        id: 'names',
        type: 'symbol',
        source: 'town',
        layout: { 'text-field': 'I', 'text-font': ['sans-serif'], 'text-size': 60 },
        paint: { 'text-color': '#00ff00' },
      },
      { id: 'ground', type: 'background', paint: { 'background-color': '#550000' } },
    ],
  };
  const basemap = fileWith('style.json', JSON.stringify(style));
  const { url } = await serveBuilt([WEST.point], COARSE, { basemap, readToken: 'secret' });
  const { page, colourAt } = await openPage(`${url}/?token=secret#map=2/0/0`);
  await expect
    .poll(async () => [...(await coloursAround(page, WEST.pixel))])
    .toEqual(expect.arrayContaining([LOWEST, '00ff00']));
  expect(await colourAt(ELSEWHERE.pixel)).toBe('550000');
  expect(await page.textContent('.maplibregl-ctrl-attrib')).toContain('Made by the survey');
  expect((await fetch(`${url}/basemap.json`)).status).toBe(401);
});

test('a PMTiles file of pictures is shown under the data', async () => {
  const { tiletide } = await serveBuilt([ELSEWHERE.point], COARSE);
  const basemap = join(folderWith({}), 'base map.pmtiles');
  await tiletide.exportFiles('p', 'pmtiles', basemap, { colormap: '1:ff0000ff' });
  const { url } = await serveBuilt([WEST.point], COARSE, { basemap });
  const { colourAt } = await openPage(`${url}/#map=2/0/0`);
  await expect
    .poll(async () => [await colourAt(WEST.pixel), await colourAt(ELSEWHERE.pixel)])
    .toEqual([LOWEST, 'ff0000']);
});

test("a PMTiles file of vectors is drawn in the theme's colours, with its attribution", async ({ skip }) => {
  const { gdal } = rasterFolder(skip);
  const sea = {
    type: 'Polygon',
    coordinates: [
      [
        [0, 0],
        [60, 0],
        [60, 50],
        [0, 50],
        [0, 0],
      ],
    ],
  };
  const folder = folderWith({
    'water.geojson': JSON.stringify({ type: 'Feature', properties: {}, geometry: sea }),
  });
  const tiles = join(folder, 'tiles');
  gdal(
    'ogr2ogr',
    '-f',
    'MVT',
    tiles,
    join(folder, 'water.geojson'),
    '-dsco',
    'MAXZOOM=0',
    '-dsco',
    'COMPRESS=NO',
  );
  const basemap = join(folder, 'vectors.pmtiles');
  await writePmtiles(basemap, {
    format: 'mvt',
    tiles: [{ address: { z: 0, x: 0, y: 0 }, bytes: readFileSync(join(tiles, '0/0/0.pbf')) }],
    metadata: () => ({
      bounds: [-180, -85, 180, 85],
      center: [0, 0, 0],
      minzoom: 0,
      maxzoom: 0,
      attribution: 'Charted by the navy',
      vector_layers: [{ id: 'water' }],
    }),
  });
  const { url } = await serveBuilt([WEST.point], COARSE, { basemap });
  const { page, colourAt } = await openPage(`${url}/#map=2/0/0`);
  await expect
    .poll(async () => [await colourAt(ELSEWHERE.pixel), await colourAt(binOnScreen(36, 36).pixel)])
    .toEqual(['090c14', '151b2b']);
  await expect.poll(() => page.textContent('.maplibregl-ctrl-attrib')).toContain('Charted by the navy');
});

test('a basemap that cannot be loaded is named, and the data is shown on the outlines', async () => {
  const other = await serveBuilt([WEST.point], COARSE);
  const { url } = await serveBuilt([WEST.point], COARSE, { basemap: `${other.url}/layers/p` });
  const { text, colourAt } = await openPage(`${url}/#map=2/0/0`);
  await expect.poll(() => colourAt(WEST.pixel)).toBe(LOWEST);
  expect(await text('basemap-problem')).toBe('The basemap cannot be shown: it is not a MapLibre style');
});

test('so is a style that MapLibre finds invalid', async () => {
  const style = { version: 8, sources: {}, layers: [{ id: 'z', type: 'line', source: 'missing' }] };
  const { url } = await serveBuilt([WEST.point], COARSE, {
    basemap: fileWith('s.json', JSON.stringify(style)),
  });
  const { text, colourAt } = await openPage(`${url}/#map=2/0/0`);
  await expect.poll(() => colourAt(WEST.pixel)).toBe(LOWEST);
  expect(await text('basemap-problem')).toContain('source "missing" not found');
});
