// Puts a live layer's canvas on a map. The types declare only the methods that are used, so neither MapLibre nor
// Leaflet is a dependency.
import type { LiveLayer } from './live-layer.js';
import { degreesOf } from './tile-range.js';

type Corner = [number, number];
type Corners = [Corner, Corner, Corner, Corner];

interface AnyMap {
  getBounds(): { getWest(): number; getSouth(): number; getEast(): number; getNorth(): number };
  getZoom(): number;
  on(event: 'move', listener: () => void): unknown;
  off(event: 'move', listener: () => void): unknown;
}

interface MapLibreMap extends AnyMap {
  addSource(
    id: string,
    source: { type: 'canvas'; canvas: HTMLCanvasElement; coordinates: Corners; animate: boolean },
  ): unknown;
  addLayer(layer: { id: string; type: 'raster'; source: string; paint: object }, beforeId?: string): unknown;
  getSource(id: string): unknown;
  removeLayer(id: string): unknown;
  removeSource(id: string): unknown;
}

interface CanvasSource {
  setCoordinates(corners: Corners): void;
  play(): void;
  pause(): void;
}

interface LeafletOverlay {
  addTo(map: never): LeafletOverlay;
  setBounds(bounds: never): unknown;
  remove(): unknown;
}

interface Leaflet {
  svgOverlay(element: never, bounds: never): LeafletOverlay;
  latLngBounds(southWest: Corner, northEast: Corner): unknown;
}

/** Feeds the map's view to the layer, and the layer's frames to `show`. Returns a function that disconnects them. */
function connect(
  map: AnyMap,
  live: LiveLayer,
  zoomOffset: number,
  show: (west: number, south: number, east: number, north: number) => void,
): () => void {
  const onMove = (): void => {
    const view = map.getBounds();
    live.setView({
      bounds: [view.getWest(), view.getSouth(), view.getEast(), view.getNorth()],
      zoom: map.getZoom() + zoomOffset,
    });
  };
  const onFrame = (): void =>
    show(...degreesOf(live.frame?.range ?? { z: 0, left: 0, top: 0, right: 0, bottom: 0 }));
  map.on('move', onMove);
  live.addEventListener('frame', onFrame);
  onMove();
  if (live.frame) onFrame();
  return () => {
    map.off('move', onMove);
    live.removeEventListener('frame', onFrame);
  };
}

/**
 * Copies a canvas, at twice its width if it is square. MapLibre expects mipmaps for a square whose side is a power of
 * two, but makes none for a canvas, and so would draw it black.
 */
function copyAsOblong(from: HTMLCanvasElement, to: HTMLCanvasElement): void {
  to.width = from.width * (from.width === from.height ? 2 : 1);
  to.height = from.height;
  const context = to.getContext('2d');
  if (!context) return;
  context.imageSmoothingEnabled = false;
  context.drawImage(from, 0, 0, to.width, to.height);
}

function freeId(map: MapLibreMap): string {
  let id = 'tiletide';
  for (let count = 2; map.getSource(id); count++) id = `tiletide-${count}`;
  return id;
}

/**
 * Adds a live layer to a MapLibre map whose style has loaded. `id` names the new source and raster layer: by default
 * `tiletide`, then `tiletide-2` and so on. `beforeId` names the map layer to insert it under. Returns a function that
 * removes it from the map.
 */
export function addToMapLibre(
  map: MapLibreMap,
  live: LiveLayer,
  { id = freeId(map), beforeId }: { id?: string; beforeId?: string } = {},
): () => void {
  const cornersOf = (west: number, south: number, east: number, north: number): Corners => [
    [west, north],
    [east, north],
    [east, south],
    [west, south],
  ];
  const canvas = document.createElement('canvas');
  map.addSource(id, {
    type: 'canvas',
    canvas,
    coordinates: cornersOf(-180, -85, 180, 85),
    animate: false,
  });
  map.addLayer(
    { id, type: 'raster', source: id, paint: { 'raster-resampling': 'nearest', 'raster-fade-duration': 0 } },
    beforeId,
  );
  // MapLibre's zoom counts tiles of 512 pixels, which gives a bin two pixels a side and keeps lone points visible.
  const disconnect = connect(map, live, 0, (...box) => {
    const source = map.getSource(id) as CanvasSource;
    copyAsOblong(live.canvas, canvas);
    source.setCoordinates(cornersOf(...box));
    // Pausing uploads the canvas one more time, so the map does not have to redraw continuously.
    source.play();
    source.pause();
  });
  return () => {
    disconnect();
    map.removeLayer(id);
    map.removeSource(id);
  };
}

/**
 * Adds a live layer to a Leaflet map as an overlay. Pass the Leaflet module, `L`, as `leaflet`. Returns a function that
 * removes the overlay.
 */
export function addToLeaflet(map: AnyMap, live: LiveLayer, leaflet: Leaflet): () => void {
  const boundsOf = (west: number, south: number, east: number, north: number): never =>
    leaflet.latLngBounds([south, west], [north, east]) as never;
  live.canvas.style.imageRendering = 'pixelated';
  // An SVG overlay places and scales any element that it is given.
  const overlay = leaflet.svgOverlay(live.canvas as never, boundsOf(-180, -85, 180, 85)).addTo(map as never);
  // Leaflet's zoom counts tiles of 256 pixels.
  const disconnect = connect(map, live, -1, (...box) => void overlay.setBounds(boundsOf(...box)));
  return () => {
    disconnect();
    overlay.remove();
  };
}
