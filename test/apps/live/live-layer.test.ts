import { expect, onTestFinished, test, vi } from 'vitest';
import { LiveLayer } from '../../../src/apps/live/live-layer.js';

const SPREADS = { count: { min: 1, max: 900, quantiles: [] } };
const INFO = {
  generation: 'g',
  live: true,
  defaultOutput: 'count',
  labels: {},
  spreads: { 0: SPREADS },
  definition: { levels: [0], projection: { type: 'webmercator' } },
};

/** Runs a layer against a stand-in for the browser and the server, which refuses the filter `wrong`. */
function start(options) {
  const streams = [];
  const asked = [];
  class Stream extends EventTarget {
    constructor(url) {
      super();
      this.query = new URL(url).searchParams;
      streams.push(this);
    }
    close() {}
  }
  const canvas = { getContext: () => null };
  vi.stubGlobal('document', Object.assign(new EventTarget(), { createElement: () => canvas }));
  vi.stubGlobal('EventSource', Stream).stubGlobal('createImageBitmap', async () => ({ close() {} }));
  vi.stubGlobal('fetch', async (url) => {
    const { pathname, searchParams } = new URL(url);
    asked.push({ route: pathname.split('/')[3], ...Object.fromEntries(searchParams) });
    return searchParams.get('where') === 'wrong'
      ? Response.json({ message: 'no dimension' }, { status: 400 })
      : Response.json({ count: { ...SPREADS.count, max: 9 } });
  });
  const live = new LiveLayer('http://127.0.0.1/layers/p', options);
  onTestFinished(() => {
    live.close();
    vi.unstubAllGlobals();
  });
  live.setView({ bounds: [-10, -10, 10, 10], zoom: 0 });
  streams[0].dispatchEvent(new MessageEvent('metadata-changed', { data: JSON.stringify(INFO) }));
  const lastTile = async () => {
    await expect.poll(() => live.isCurrent).toBe(true);
    return asked.findLast(({ route }) => route === 'tiles');
  };
  return { live, streams, lastTile };
}

test('tiles, events and the scale follow the filter and the dimension as they change', async () => {
  const where = 'kind == "a&b"';
  const { live, streams, lastTile } = start({ where, colormap: 'viridis' });
  expect(await lastTile()).toMatchObject({ where, rescale: '1,10' });
  expect(streams.at(-1).query.get('where')).toBe(where);

  live.setBy('kind');
  expect(await lastTile()).toEqual({ route: 'tiles', where, by: 'kind' });

  live.setBy(undefined);
  live.setWhere(undefined);
  expect(await lastTile()).toEqual({ route: 'tiles', colormap: 'viridis', scale: 'log', rescale: '1,1000' });
  expect(streams.at(-1).query.has('where')).toBe(false);
});

test('a refused filter is the problem until it is mended', async () => {
  const { live, lastTile } = start({ where: 'wrong' });
  expect([await lastTile(), live.problem]).toEqual([undefined, 'no dimension']);
  live.setWhere('right');
  expect([(await lastTile()).where, live.problem]).toEqual(['right', undefined]);
});

test.each([[[2, 40]], ['2,40']])('a range of colours stays as it is pinned: %j', async (rescale) => {
  const { live, lastTile } = start({ rescale, where: 'right' });
  expect([(await lastTile()).rescale, live.frame.scale.breaks]).toEqual(['2,40', [2, 40]]);
  live.setStyle({ rescale: undefined });
  expect((await lastTile()).rescale).toBe('1,10');
});
