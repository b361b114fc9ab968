import { expect, test } from 'vitest';
import { binOnScreen, COARSE, expectLiveUpdate, HIGHEST, LOWEST, useBrowser } from '../../support/browser.js';
import { commandIn } from '../../support/command.js';
import { csvOf, fileWith, folderWith } from '../../support/helpers.js';
import { LAYER, serveBuilt, serveLive } from '../../support/http.js';

const openPage = useBrowser();
const WEST = binOnScreen(28, 28);
const EAST = binOnScreen(36, 36);
const times = (count, { point }) => Array.from({ length: count }, () => point);

async function liveMap() {
  const served = await serveLive(COARSE);
  await served.add([WEST.point]);
  const view = await openPage(`${served.url}/#map=2/0/0`);
  await expect.poll(() => view.colourAt(WEST.pixel)).toBe(LOWEST);
  view.takeTileRequests();
  return { ...served, ...view };
}

/** Holds back the answers to some requests, which the server has already given, until they are released. */
async function holdBack(page, pattern) {
  const held = [];
  await page.route(pattern, async (route) => {
    const response = await route.fetch();
    held.push(() => route.fulfill({ response }));
  });
  return held;
}

test('a posted point changes its tile in place, and no other tile is asked for', async () => {
  await expectLiveUpdate(openPage, (await serveLive(COARSE)).url, 'p');
});

test('of two changes whose answers could cross, the newer stays, and the tile is never blank', async () => {
  const { page, add, colourAt, text } = await liveMap();
  const held = await holdBack(page, /tiles\/2\/1\/1\.png/);
  await add([WEST.point]);
  await expect.poll(() => held.length).toBe(1);
  await add(times(8, WEST));
  await expect.poll(() => text('accepted')).toBe('10');
  expect(await colourAt(WEST.pixel)).toBe(LOWEST);

  // The latest request is always answered first.
  await expect.poll(async () => (await held.pop()?.(), colourAt(WEST.pixel))).toBe(HIGHEST);
  for (const release of held.splice(0)) await release();
  await page.waitForTimeout(300);
  expect(await colourAt(WEST.pixel)).toBe(HIGHEST);
});

test('when the scale moves, the whole view is redrawn as one', async () => {
  const { page, add, colourAt, text, takeTileRequests } = await liveMap();
  await add([...times(9, WEST), ...times(10, EAST)]);
  await expect
    .poll(async () => [await colourAt(WEST.pixel), await colourAt(EAST.pixel)])
    .toEqual([HIGHEST, HIGHEST]);
  takeTileRequests();

  const held = await holdBack(page, /tiles\/2\/1\/1\.png.*rescale=10%2C500/);
  await add(times(400, binOnScreen(40, 36)));
  await expect.poll(() => held.length).toBe(1);
  await page.waitForTimeout(500);
  expect([await colourAt(WEST.pixel), await colourAt(EAST.pixel), await text('ticks')]).toEqual([
    HIGHEST,
    HIGHEST,
    expect.stringMatching(/10$/),
  ]);
  await held[0]();
  await expect.poll(() => colourAt(WEST.pixel)).toBe(LOWEST);
  expect([await colourAt(EAST.pixel), await text('ticks')]).toEqual([LOWEST, expect.stringMatching(/500$/)]);
  expect(new Set(takeTileRequests()).size).toBe(8);
});

test('the page shows a lost connection, and has missed nothing once the server is back', async () => {
  const { tiletide, server, url, add, colourAt, text } = await liveMap();
  await server.close();
  await expect.poll(() => text('connection')).toBe('Reconnecting');
  expect(await colourAt(WEST.pixel)).toBe(LOWEST);
  await add([EAST.point]);
  await tiletide.serve({ port: Number(new URL(url).port) });
  await expect.poll(() => colourAt(EAST.pixel)).toBe(LOWEST);
  expect(await text('connection')).toBe('Live');
});

test('an open page follows its layer into a new generation', async () => {
  const { tiletide, colourAt, text } = await liveMap();
  await tiletide.build({ ...LAYER, ...COARSE }, [fileWith('p.csv', csvOf([EAST.point]))]);
  await expect.poll(() => colourAt(EAST.pixel)).toBe(LOWEST);
  expect(await colourAt(WEST.pixel)).not.toBe(LOWEST);
  expect(await text('connection')).toBe('Built from files');
});

test('values show under the pointer and by keyboard, and the choices survive a reload', async () => {
  const { url } = await serveBuilt([...times(3, WEST), binOnScreen(35, 32).point], COARSE);
  const { page, text, colourAt } = await openPage(`${url}/#map=2/-1/1`);
  await expect.poll(() => text('level')).toBe('Level 2');
  await page.mouse.move(...WEST.pixel);
  await expect.poll(() => text('value')).toBe('3');

  const tabTo = async (selector) => {
    for (let presses = 0; presses < 12 && !(await page.locator(`${selector}:focus`).count()); presses++)
      await page.keyboard.press('Tab');
  };
  await tabTo('#colormap');
  await page.keyboard.press('ArrowDown');
  await tabTo('#map canvas');
  await expect.poll(() => text('value')).toBe('No data');
  await page.keyboard.press('ArrowRight');
  await expect.poll(() => text('value')).toBe('1');
  await expect.poll(() => page.url()).toMatch(/map=2\/-1\/18\.\d+&layer=p&colormap=viridis/);

  await page.reload();
  await expect.poll(() => colourAt([700, 350])).toBe('440154');
});

test("a linear layer gets axes, fits a phone, and shows users' text as text", async () => {
  const description = '<img src=x onerror="window.injected=true"></p>';
  const layer = {
    description,
    bins: 4,
    levels: 0,
    projection: { type: 'linear', bounds: [0, 100, 8, 900] },
    value: { aggregate: 'stats', field: 'v' },
  };
  const { url } = await serveBuilt(
    [
      { x: 4.5, y: 550, v: 2 },
      { x: 4.5, y: 550, v: 5 },
    ],
    layer,
  );
  const { page, text } = await openPage(`${url}/#map=-0.5/0/0`, { width: 360, height: 740 });
  await expect.poll(() => text('level')).toBe('Level 0');
  expect([
    await text('description'),
    await text('measure'),
    await page.evaluate(() => window.injected),
  ]).toEqual([description, 'mean of v', undefined]);
  expect(await page.locator('#axes').isVisible()).toBe(true);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

  const map = await page.locator('#map').boundingBox();
  expect(map.height).toBeGreaterThan(370);
  // The square is 362 pixels wide at this zoom, so this is an eighth of it from the centre.
  await page.mouse.move(180 + 45, Math.round(map.height / 2) - 45);
  await expect.poll(() => text('value')).toBe('3.5');
  expect(await text('place')).toMatch(/^(4\.99|5\.00), (59[89]|60[01])$/);
});

test('a page needs the read token, and passes it on', async () => {
  const { url } = await serveBuilt([WEST.point], COARSE, { readToken: 'sesame' });
  const locked = await openPage(url);
  await expect.poll(() => locked.text('problem')).toContain('reading needs a token');
  const { colourAt } = await openPage(`${url}/?token=sesame#map=2/0/0`);
  await expect.poll(() => colourAt(WEST.pixel)).toBe(LOWEST);
});

test.each(['maplibre', 'leaflet'])(
  'the %s example updates live from another origin, which cannot publish',
  async (example) => {
    const { tiletide, url, add } = await serveLive(COARSE);
    await add([WEST.point]);
    const { page, colourAt } = await openPage(
      `${new URL(`../../../examples/${example}.html`, import.meta.url)}?server=${url}&layer=p`,
    );
    await expect.poll(() => colourAt(WEST.pixel)).toBe(LOWEST);
    await page.evaluate(
      (address) =>
        fetch(address, { method: 'POST', mode: 'no-cors', body: '{"x":0,"y":0}' }).then(
          () => {},
          () => {},
        ),
      `${url}/topics/p`,
    );
    await add([EAST.point]);
    await expect.poll(() => colourAt(EAST.pixel)).toBe(LOWEST);
    expect(await tiletide.status('p')).toMatchObject({ accepted: 2, lag: 0 });
  },
);

test('MapLibre shows a frame that was there before it, also a square one', async () => {
  const { url } = await serveBuilt([WEST.point], COARSE);
  const { page, colourAt } = await openPage(`${url}/healthz`);
  await page.setContent('<body style="margin: 0"><div id="map" style="height: 100vh"></div>');
  await page.addScriptTag({ path: 'node_modules/maplibre-gl/dist/maplibre-gl.js' });
  // As text, since Vitest would rewrite the import.
  await page.evaluate(`(async () => {
    const { addToMapLibre, LiveLayer } = await import('/live.js');
    const live = new LiveLayer('${url}/layers/p');
    live.setView({ bounds: [-180, -85, 180, 85], zoom: 2 });
    await new Promise((painted) => live.addEventListener('frame', painted));
    const style = { version: 8, sources: {}, layers: [] };
    const map = new maplibregl.Map({ container: 'map', style, center: [0, 0], zoom: 2 });
    await map.once('load');
    live.setView = () => {};
    addToMapLibre(map, live);
  })()`);
  await expect.poll(() => colourAt(WEST.pixel)).toBe(LOWEST);
});

test('a filtered LiveLayer paints only its records, follows them live, and takes a new filter', async () => {
  const { url, add } = await serveLive({ ...COARSE, dimensions: ['kind'] });
  await add([{ ...EAST.point, kind: 'van' }]);
  const { page, colourAt } = await openPage(`${url}/healthz`);
  await page.setContent(
    '<body style="margin: 0; background: white"><div id="map" style="height: 100vh"></div>',
  );
  await page.addScriptTag({ path: 'node_modules/maplibre-gl/dist/maplibre-gl.js' });
  await page.evaluate(`(async () => {
    const { addToMapLibre, LiveLayer } = await import('/live.js');
    const style = { version: 8, sources: {}, layers: [] };
    const map = new maplibregl.Map({ container: 'map', style, center: [0, 0], zoom: 2 });
    await map.once('load');
    window.live = new LiveLayer('${url}/layers/p', { where: 'kind == "bus"', colormap: '123456' });
    addToMapLibre(map, live);
  })()`);
  const painted = async () => [await colourAt(WEST.pixel), await colourAt(EAST.pixel)];
  await add([{ ...WEST.point, kind: 'bus' }]);
  await expect.poll(painted).toEqual(['123456', 'ffffff']);
  await page.evaluate(`live.setWhere('kind != "bus"')`);
  await expect.poll(painted).toEqual(['ffffff', '123456']);
});

test("the browser's own decoder reads WebP without loss", async () => {
  const { url } = await serveBuilt([{ x: 10, y: 50 }]);
  const { page } = await openPage(`${url}/healthz`);
  const pixels = await page.evaluate(async () => {
    const context = new OffscreenCanvas(256, 256).getContext('2d');
    context.drawImage(
      await createImageBitmap(await (await fetch('/layers/p/tiles/0/0/0.webp?colormap=123456')).blob()),
      0,
      0,
    );
    return [...context.getImageData(135, 86, 2, 1).data];
  });
  expect(pixels).toEqual([0x12, 0x34, 0x56, 255, 0, 0, 0, 0]);
});

test('the demo prints its address, shows a fleet, streams the cities onto the map, and stops cleanly', async () => {
  const demo = commandIn(folderWith()).start('demo', '--port', '0', '--rate', '20000');
  await expect.poll(() => demo.output.stdout).toMatch(/^Serving on http:\/\/127\.0\.0\.1:\d+\n$/);
  const { text, page } = await openPage(/http\S+/.exec(demo.output.stdout)[0]);
  await expect.poll(() => text('in-view')).toMatch(/^(2\d\d|300) in view$/);
  expect(await text('description')).toContain('simulated');
  await expect.poll(() => text('time')).toBe('The last 1h');
  await page.selectOption('#layer', 'cities');
  await expect.poll(() => text('accepted')).toBe('135,233');
  expect(await page.locator('#layer option').allTextContents()).toEqual([
    'cities',
    'fleet',
    'population',
    'vehicles',
  ]);
  demo.child.kill('SIGINT');
  expect(await demo.done).toMatchObject({ status: 0 });
});

test('a layer that starts deep opens where it can be seen, and an unknown one shows nothing of it', async () => {
  const { url } = await serveBuilt(
    [
      { x: -5, y: 40 },
      { x: 25, y: 60 },
    ],
    { levels: 9 },
  );
  const { page, text } = await openPage(url);
  await expect.poll(() => text('level')).toBe('Level 9');
  expect(await text('ticks')).not.toContain('.');
  await page.evaluate(() => (location.hash = 'layer=p&map=2/0/0'));
  await expect.poll(() => text('problem')).toBe('Zoom in to see this layer, whose first level is 9.');
  await page.evaluate(() => (location.hash = 'layer=nope'));
  await expect.poll(() => text('problem')).toContain('no layer is named "nope"');
  expect(await page.locator('#figures').isVisible()).toBe(false);
});

test('categories get a legend of their names, as text, and the pointer reads the leading one', async () => {
  const value = { aggregate: 'categories', field: 'k', categories: ['<b>bus</b>', 'tram'] };
  const { url, add } = await serveLive({ ...COARSE, value });
  await add([{ ...WEST.point, k: 'tram' }]);
  const { page, text, colourAt } = await openPage(`${url}/#map=2/0/0&colormap=viridis`);
  await expect.poll(() => colourAt(WEST.pixel)).toBe('f28e2c');
  expect(await page.locator('#swatches li').allTextContents()).toEqual(['<b>bus</b>', 'tram', 'other']);
  await page.mouse.move(...WEST.pixel);
  await expect.poll(() => text('value')).toBe('tram');
});

test('a strip stays in view on its deepest level', async () => {
  const strip = { index: 'strip', y: undefined, bins: 1, projection: { type: 'linear', bounds: [0, 8] } };
  const { url } = await serveBuilt([{ x: 4.5, y: 0 }], strip);
  const { colourAt } = await openPage(`${url}/#map=3/0/0`);
  await expect.poll(() => colourAt([800, 350])).toBe(LOWEST);
});

test('a layer is shown even if the request for its extent fails', async () => {
  const { url } = await serveBuilt([WEST.point], COARSE);
  const { page, text } = await openPage(`${url}/healthz`);
  await page.route(/tilejson/, (route) => route.abort());
  await Promise.all([
    page.waitForEvent('requestfailed', (request) => request.url().includes('tilejson')),
    page.goto(url),
  ]);
  await expect.poll(() => text('level')).toMatch(/^Level/);
});
