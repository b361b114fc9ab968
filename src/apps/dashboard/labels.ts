import type { SymbolLayerSpecification } from 'maplibre-gl';
import { themeColour } from './theme.js';

/** Makes a layer that writes each feature's `name`. The browser draws the letters, so no font is fetched. */
export function labelLayer(origin: {
  id: string;
  source: string;
  'source-layer'?: string;
}): SymbolLayerSpecification {
  return {
    ...origin,
    type: 'symbol',
    layout: {
      'text-field': ['get', 'name'],
      'text-font': ['sans-serif'],
      'text-size': 12,
      'text-padding': 18,
    },
    paint: {
      'text-color': themeColour('label'),
      'text-halo-color': themeColour('land'),
      'text-halo-width': 1.2,
    },
  };
}
