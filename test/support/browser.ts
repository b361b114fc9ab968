import { chromium } from 'playwright-core';
import { PNG } from 'pngjs';
import { afterAll, beforeEach, expect, onTestFinished } from 'vitest';
import { jsonOf, post } from './http.js';
import { onPath } from './programs.js';

const NO_BROWSER = 'the browser tests need chromium or google-chrome on the PATH';

const executablePath = ['chromium', 'chromium-browser', 'google-chrome'].map(onPath).find(Boolean);

/** Gives the tests of a file one headless browser. Returns what opens a page in it. */
export function useBrowser() {
  let browser;
  beforeEach(({ skip }) => {
    if (!executablePath && process.env.CI === 'true') throw new Error(NO_BROWSER);
    skip(!executablePath, NO_BROWSER);
  });
  afterAll(() => browser?.close());

  return async function openPage(url, viewport = { width: 1400, height: 700 }, settings = {}) {
    browser ??= await chromium.launch({
      executablePath,
      args: [
        '--disable-background-networking',
        '--disable-quic',
        '--use-angle=swiftshader',
        '--enable-unsafe-swiftshader',
      ],
    });
    const page = await browser.newPage({
      viewport,
      colorScheme: 'dark',
      timezoneId: 'UTC',
      locale: 'en-US',
      ...settings,
    });
    const requests = [];
    const errors = [];
    page.on('request', (request) => requests.push(request.url()));
    page.on('pageerror', (error) => errors.push(error.message));
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await page.goto(url);
    return {
      page,
      requests,
      text: (id) => page.locator(`#${id}`).textContent(),
      /** The tiles whose pictures were asked for since the last call. */
      takeTileRequests: () =>
        requests.splice(0).flatMap((address) => /tiles\/(.*)\.png/.exec(address)?.[1] ?? []),
      /** The colour on screen, as `rrggbb`. */
      colourAt: async ([x, y]) =>
        PNG.sync
          .read(await page.screenshot({ clip: { x, y, width: 1, height: 1 } }))
          .data.toString('hex', 0, 3),
    };
  };
}

/** The centre of a bin of level 2 with 16 bins a tile, and its pixel in a page of 1400 by 700 that is centred on that level. */
export function binOnScreen(column, row) {
  const across = (column + 0.5) / 64;
  const down = (row + 0.5) / 64;
  const point = {
    x: across * 360 - 180,
    y: (Math.atan(Math.sinh(Math.PI * (1 - 2 * down))) * 180) / Math.PI,
  };
  return { point, pixel: [700 + (across - 0.5) * 2048, 350 + (down - 0.5) * 2048] };
}

export const COARSE = { bins: 16, levels: '0-2' };
/** The ends of the default ramp. */
export const LOWEST = '4f5bd5';
export const HIGHEST = 'fff3a3';

/** Posts a point to an open dashboard's layer, and sees that one tile, and no other, reload in place. */
export async function expectLiveUpdate(openPage, url, name) {
  const west = binOnScreen(28, 28);
  const east = binOnScreen(36, 36);
  await post(`${url}/topics/${name}`, [west.point]);
  await expect.poll(async () => (await jsonOf(`${url}/layers/${name}`)).levels[2].max).toBe(1);
  const { page, requests, text, colourAt, takeTileRequests } = await openPage(
    `${url}/#layer=${name}&map=2/0/0`,
  );
  await expect.poll(() => colourAt(west.pixel)).toBe(LOWEST);
  expect(await text('connection')).toBe('Live');
  expect(await colourAt(east.pixel)).not.toBe(LOWEST);
  expect(requests.filter((address) => !address.startsWith(url) && !/^(blob|data):/.test(address))).toEqual(
    [],
  );
  expect(takeTileRequests()).toHaveLength(8);
  await page.evaluate(() => (window.neverReloaded = true));

  await post(`${url}/topics/${name}`, [east.point]);
  await expect.poll(() => colourAt(east.pixel)).toBe(LOWEST);
  await expect.poll(() => text('accepted')).toBe('2');
  expect(takeTileRequests()).toEqual(['2/2/2']);
  expect(await page.evaluate(() => window.neverReloaded)).toBe(true);
}
