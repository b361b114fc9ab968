export { type Connection, type Frame, LiveLayer, type LiveOptions, type LiveStyle } from './live-layer.js';
export { addToLeaflet, addToMapLibre } from './maps.js';
export type { MapView, TileRange } from './tile-range.js';
