import type { StyleSpecification } from 'maplibre-gl';
import { requestJson, withQuery } from '../live/api.js';
import { hasPosition, token } from './address-bar.js';
import { BaseMap } from './base-map.js';
import { type BasemapSettings, outlines, styleOf } from './base-style.js';
import { Dashboard } from './dashboard.js';
import { element, setText } from './dom.js';
import { showConnection } from './status-panel.js';

// The styling section starts collapsed on a phone, where the map needs the room.
element('styling').toggleAttribute('open', matchMedia('(min-width: 641px)').matches);

try {
  const { firstView, ...settings } = await requestJson<BasemapSettings & { firstView?: string }>(
    withQuery('settings.json', { token }),
  );
  if (firstView !== undefined && location.hash === '') history.replaceState(null, '', `#${firstView}`);
  // The URL is checked first, because MapLibre writes a position into it as soon as the map exists.
  const mayMove = !hasPosition();
  let hasOwnNames = settings.basemap !== undefined;
  const fallBack = (error: unknown): StyleSpecification => {
    const cause =
      error instanceof TypeError ? 'it cannot be fetched, or is cut short' : (error as Error).message;
    setText('basemap-problem', `The basemap cannot be shown: ${cause}`);
    hasOwnNames = false;
    return outlines();
  };
  const base = new BaseMap();
  await base
    .load(await styleOf(settings).catch(fallBack))
    .catch((error: unknown) => base.load(fallBack(error)));
  void new Dashboard(base, { mayMove, hasOwnNames }).run();
} catch (error) {
  const { message } = error as Error;
  showConnection(
    'offline',
    /webgl/i.test(message) ? 'the map needs WebGL, which this browser has turned off' : message,
  );
}
