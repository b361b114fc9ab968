// The user's choices are kept in the URL's fragment, beside the `map` position that MapLibre keeps there.
import { type ScaleName, SCALES } from '../../read/render/scale.js';

export interface Choices {
  layer?: string;
  output?: string;
  colormap?: string;
  scale?: ScaleName;
  time?: string;
  /** Smoothing is on if this has any value. */
  smooth?: string;
}

const fragment = (): URLSearchParams => new URLSearchParams(location.hash.slice(1));

export const token = new URLSearchParams(location.search).get('token') ?? undefined;

export function hasPosition(): boolean {
  return fragment().has('map');
}

export function readChoices(): Choices {
  const get = (name: string): string | undefined => fragment().get(name) ?? undefined;
  return {
    layer: get('layer'),
    output: get('output'),
    time: get('time'),
    smooth: get('smooth'),
    colormap: get('colormap'),
    scale: SCALES.find((scale) => scale === get('scale')),
  };
}

export function writeChoices(choices: Choices): void {
  const parameters = fragment();
  for (const [name, value] of Object.entries(choices) as [string, string | undefined][]) {
    if (value === undefined) parameters.delete(name);
    else parameters.set(name, value);
  }
  history.replaceState(null, '', `#${parameters.toString().replace(/%2F|%3A/g, decodeURIComponent)}`);
}
