import { expect, test } from 'vitest';
import { binOnScreen, COARSE, LOWEST, useBrowser } from '../../support/browser.js';
import { serveLive } from '../../support/http.js';

const openPage = useBrowser();
const WEST = binOnScreen(28, 28);
const EAST = binOnScreen(36, 36);

test("eight layers on one's own map stay live on one stream, though a ninth and a tenth are refused", async () => {
  const { url, add } = await serveLive({ ...COARSE, dimensions: ['kind'] });
  await add([{ ...WEST.point, kind: 'k0' }]);
  const { page, colourAt, requests } = await openPage(`${url}/healthz`);
  await page.setContent('<body style="margin: 0"><div id="map" style="height: 100vh"></div>');
  await page.addScriptTag({ path: 'node_modules/maplibre-gl/dist/maplibre-gl.js' });
  // As text, since Vitest would rewrite the import.
  await page.evaluate(`(async () => {
    const { addToMapLibre, LiveLayer } = await import('/live.js');
    const style = { version: 8, sources: {}, layers: [] };
    window.shown = new maplibregl.Map({ container: 'map', style, center: [0, 0], zoom: 2 });
    await shown.once('load');
    const filters = [0, 1, 2, 3, 4, 5, 6, 7].map((kind) => 'kind == "k' + kind + '"');
    window.layers = [...filters, 'colour == 1'].map((where) => new LiveLayer('${url}/layers/p', { where }));
    layers.push(new LiveLayer('${url}/layers/nope'));
    for (const live of layers) addToMapLibre(shown, live);
  })()`);
  await expect.poll(() => colourAt(WEST.pixel)).toBe(LOWEST);
  await expect
    .poll(() => page.evaluate('layers.map(({ problem, connection }) => problem ?? connection)'))
    .toEqual([...Array(8).fill('live'), expect.stringContaining('colour'), expect.stringContaining('nope')]);

  requests.length = 0;
  await add([{ ...EAST.point, kind: 'k7' }]);
  await expect.poll(() => colourAt(EAST.pixel)).toBe(LOWEST);
  expect(requests.filter((address) => address.includes('/events?layers='))).toEqual([]);
  expect(await page.evaluate('shown.getLayersOrder().slice(0, 2)')).toEqual(['tiletide', 'tiletide-2']);
});
