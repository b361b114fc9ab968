import { requestJson, withQuery } from '../live/api.js';
import { hasPosition, token } from './address-bar.js';
import { BaseMap } from './base-map.js';
import { Dashboard } from './dashboard.js';
import { element } from './dom.js';
import { showConnection } from './status-panel.js';

// The styling section starts collapsed on a phone, where the map needs the room.
element('styling').toggleAttribute('open', matchMedia('(min-width: 641px)').matches);

try {
  const { basemap, firstView } = await requestJson<{ basemap?: string; firstView?: string }>(
    withQuery('settings.json', { token }),
  );
  if (firstView !== undefined && location.hash === '') history.replaceState(null, '', `#${firstView}`);
  // The URL is checked first, because MapLibre writes a position into it as soon as the map exists.
  const mayMove = !hasPosition();
  const base = new BaseMap(basemap);
  await base.map.once('style.load');
  void new Dashboard(base, mayMove).run();
} catch (error) {
  const { message } = error as Error;
  showConnection(
    'offline',
    /webgl/i.test(message) ? 'the map needs WebGL, which this browser has turned off' : message,
  );
}
