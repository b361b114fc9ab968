import {
  interpolateInferno,
  interpolateMagma,
  interpolatePlasma,
  interpolateViridis,
  schemeRdBu,
  schemeTableau10,
} from 'd3-scale-chromatic';
import { BREWER_PALETTES, BREWER_RAMPS } from './color-brewer.js';
import { type Colour, mix, parseColour, TRANSPARENT } from './colour.js';

/** Returns the colour at a position from 0 to 1. */
export type Ramp = (position: number) => Colour;

export interface Stop {
  position: number;
  colour: Colour;
}

const known = (hex: string): Colour => parseColour(hex) ?? TRANSPARENT;

/** Makes a ramp through stops, which must be in order of position. */
export function rampThrough(stops: Stop[]): Ramp {
  return (position) => {
    const next = stops.findIndex((stop) => stop.position > position);
    if (next <= 0) return stops[next < 0 ? stops.length - 1 : 0].colour;
    const from = stops[next - 1];
    const to = stops[next];
    return mix(from.colour, to.colour, (position - from.position) / (to.position - from.position));
  };
}

function evenly(hexes: readonly string[]): Ramp {
  return rampThrough(
    hexes.map((hex, index) => ({ position: index / (hexes.length - 1), colour: known(hex) })),
  );
}

export const RAMPS = new Map<string, Ramp>([
  // This ramp starts at a middle lightness, so that a lone point shows on both dark and light maps.
  ['heat', evenly(['4f5bd5', '9a4fd8', 'e0479e', 'ff6f4d', 'ffb224', 'fff3a3'])],
  ['viridis', (position): Colour => known(interpolateViridis(position))],
  ['magma', (position): Colour => known(interpolateMagma(position))],
  ['plasma', (position): Colour => known(interpolatePlasma(position))],
  ['inferno', (position): Colour => known(interpolateInferno(position))],
  // This one ends dark, so that the highest values stand out on a light map.
  ['ember', evenly(['f2a33c', 'ec6a2c', 'd12f4e', '8e1a78', '2d1160'])],
  ['gray', evenly(['000000', 'ffffff'])],
  ['diverging', evenly(schemeRdBu[11].toReversed())],
  ...Object.entries(BREWER_RAMPS).map(([name, hexes]): [string, Ramp] => [name, evenly(hexes)]),
]);

export const CATEGORY_COLOURS = schemeTableau10.map(known);

/** The colormap that takes values as the numbers of categories. */
export const CATEGORICAL = 'categorical';

/** The colormaps that do so, with their colours. */
export const PALETTES = new Map<string, Colour[]>([
  [CATEGORICAL, CATEGORY_COLOURS],
  ...Object.entries(BREWER_PALETTES).map(([name, hexes]): [string, Colour[]] => [name, hexes.map(known)]),
]);

export const DEFAULT_COLORMAP = 'heat';
