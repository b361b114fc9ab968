// The user's choices are kept in the URL's fragment, beside the `map` position that MapLibre keeps there.
import { type ScaleName, SCALES } from '../../read/render/scale.js';

export interface Choices {
  layer?: string;
  output?: string;
  /** Three outputs that are drawn as red, green and blue, with commas between them. */
  rgb?: string;
  colormap?: string;
  scale?: ScaleName;
  time?: string;
  /** Smoothing is on if this has any value. */
  smooth?: string;
  /** The pinned range of colours, as in a tile's parameter. */
  rescale?: string;
  /** The JSON of the chosen values, by dimension. */
  filter?: string;
  /** The JSON of the list of layers that lie under the chosen one. */
  kept?: string;
  opacity?: string;
  cells?: string;
  /** The corners of the drawn area, as longitudes and latitudes with commas between them. */
  area?: string;
  /** The dimension whose leading value gives the colours. */
  by?: string;
  /** The timeline spans stray records too if this has any value. */
  strays?: string;
  /** The longitude and latitude of the place that is inspected. */
  at?: string;
  /** The id of the entity that is picked. The map follows it if `follow` has any value. */
  entity?: string;
  follow?: string;
}

const TEXT_CHOICES = [
  'layer',
  'output',
  'rgb',
  'colormap',
  'time',
  'smooth',
  'rescale',
  'filter',
  'kept',
  'opacity',
  'cells',
  'area',
  'by',
  'strays',
  'at',
  'entity',
  'follow',
] as const;

const fragment = (): URLSearchParams => new URLSearchParams(location.hash.slice(1));

export const token = new URLSearchParams(location.search).get('token') ?? undefined;

export function hasPosition(): boolean {
  return fragment().has('map');
}

export function readChoices(): Choices {
  const get = (name: string): string | undefined => fragment().get(name) ?? undefined;
  return {
    ...Object.fromEntries(TEXT_CHOICES.map((name) => [name, get(name)])),
    scale: SCALES.find((scale) => scale === get('scale')),
  };
}

export function writeChoices(choices: Choices): void {
  const parameters = fragment();
  for (const [name, value] of Object.entries(choices) as [string, string | undefined][]) {
    if (value === undefined) parameters.delete(name);
    else parameters.set(name, value);
  }
  history.replaceState(null, '', `#${parameters.toString().replace(/%2F|%3A|%2C/g, decodeURIComponent)}`);
}

/** Parses a choice that is JSON. A link may have been cut short or edited, and then it gives undefined. */
export function jsonOf(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
}

export function layerUrl(name: string): string {
  return new URL(`layers/${encodeURIComponent(name)}`, location.href).href;
}
