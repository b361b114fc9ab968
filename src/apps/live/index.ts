export { type Connection, type Frame, LiveLayer } from './live-layer.js';
export type { LiveOptions, LiveStyle } from './live-options.js';
export { addToLeaflet, addToMapLibre } from './maps.js';
export type { MapView, TileRange } from './tile-range.js';
