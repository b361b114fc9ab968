import { expect, test } from 'vitest';
import { serveBuilt } from '../../support/http.js';

const HEADER = 'tiletide-ignored-parameters';

test('a filter is refused on every route of a layer without dimensions', async () => {
  const { url } = await serveBuilt([{ x: 1, y: 1 }]);
  const routes = [
    'tiles/0/0/0.png',
    'tiles/0/0/0.json',
    'tilejson.json',
    'events',
    'timeline',
    'spreads',
    'zones',
    'summary',
  ];
  for (const route of routes) {
    const response = await fetch(`${url}/layers/p/${route}?where=v%3E1&zoom=0`, {
      method: route === 'summary' ? 'POST' : 'GET',
    });
    expect([route, response.status, (await response.json()).message]).toEqual([
      route,
      400,
      expect.stringContaining('where'),
    ]);
  }
});

test('other unknown parameters are accepted, and a header names them', async () => {
  const { tiles } = await serveBuilt([{ x: 1, y: 1 }]);
  const ask = (query) => fetch(`${tiles}/0/0/0.png?${query}`, { headers: { origin: 'http://127.0.0.1:1' } });
  const response = await ask('colormap=viridis&colourmap=x&token=t&a%0D%0Ab%2C=1&%E9%9B%BB=2');
  expect([response.status, response.headers.get(HEADER)]).toEqual([200, 'colourmap, a%0D%0Ab%2C, %E9%9B%BB']);
  expect(response.headers.get('access-control-expose-headers')).toContain(HEADER);
  expect((await ask('colormap=viridis&since=x&version=1')).headers.get(HEADER)).toBeNull();
});
