// Turns the style parameters of a picture into a colour for each value.
import { numberIn } from '../../formats/fields/number-text.js';
import { quote, UsageError } from '../../support/errors.js';
import { type Colour, parseColour, TRANSPARENT } from './colour.js';
import { DEFAULT_COLORMAP, PALETTES, type Ramp, RAMPS, rampThrough } from './ramps.js';
import { centredFor, defaultScale, positionOn, type Scale, type ScaleName, type Spread } from './scale.js';

const RAMP_STEPS = 256;
const MOST_ITEMS = 256;

/** How a value must compare with a class's break to get its colour. */
export const BOUNDARIES = ['lte', 'lt', 'gte', 'gt', 'exact'] as const;

export type Boundary = (typeof BOUNDARIES)[number];

export interface StyleParameters {
  colormap?: string;
  scale?: ScaleName;
  rescale?: string;
  boundary?: Boundary;
  nodata?: string;
  fallback?: string;
  /** Three outputs to draw as red, green and blue, such as `b1,b2,b3`. */
  rgb?: string;
}

export interface Style {
  /** Differs between any two styles that paint differently. */
  key: string;
  palette: Colour[];
  /** Returns the index of a value's colour in the palette. */
  indexOf: (value: number) => number;
  nodata: Colour;
}

type Colouring = Pick<Style, 'palette' | 'indexOf'>;

/** Builds a style. `spread` covers the whole level, so that equal values get the same colour in every tile. */
export function styleOf(parameters: StyleParameters, output: string, spread: Spread | undefined): Style {
  const { colormap = DEFAULT_COLORMAP, boundary = 'lte' } = parameters;
  const nodata = colourParameter('nodata', parameters.nodata);
  const fallback = colourParameter('fallback', parameters.fallback);
  const style = (colouring: Colouring, ...details: unknown[]): Style => ({
    ...colouring,
    nodata,
    key: JSON.stringify([colormap, nodata, ...details]),
  });

  const palette = PALETTES.get(colormap.toLowerCase());
  if (palette) return style(categories(palette));
  if (colormap.includes(':')) return style(classes(colormap, boundary, fallback), boundary, fallback);
  const scale = scaleOf(parameters, colormap, output, spread);
  return style(continuous(rampOf(colormap), scale), scale);
}

function scaleOf(
  { scale, rescale }: StyleParameters,
  colormap: string,
  output: string,
  spread: Spread | undefined,
): Scale {
  const name = scale ?? defaultScale(output);
  const given = rescale === undefined ? undefined : parseRescale(rescale);
  if (name !== 'quantile' || !spread || (given && given.length > 2)) {
    return { name, breaks: given ?? centredFor(colormap, [spread?.min ?? 1, spread?.max ?? 1]) };
  }
  const [min, max] = given ?? [spread.min, spread.max];
  return {
    name,
    breaks: [min, ...spread.quantiles.slice(1, -1).filter((value) => value >= min && value <= max), max],
  };
}

function parseRescale(text: string): number[] {
  const breaks = text.split(',').map(numberIn);
  const ascending = breaks.every((value, index) => value >= breaks[Math.max(0, index - 1)]);
  if (ascending && breaks.length >= 2 && breaks.length <= MOST_ITEMS) return breaks;
  throw new UsageError(`rescale is ${quote(text)}; expected MIN,MAX or a longer list of ascending numbers`);
}

function colourParameter(name: string, text: string | undefined): Colour {
  if (text === undefined) return TRANSPARENT;
  const colour = parseColour(text);
  if (!colour) throw new UsageError(`${name} is ${quote(text)}; expected a colour as rrggbb or rrggbbaa`);
  return colour;
}

function wrongColormap(text: string): UsageError {
  const names = [...RAMPS.keys(), ...PALETTES.keys()].join(', ');
  return new UsageError(
    `colormap is ${quote(text)}; expected ${names}, stops such as 0000ff00,ff0000ff@0.8, or classes such as 10:0000ffff;100:ff0000ff`,
  );
}

export function rampOf(colormap: string): Ramp {
  const named = RAMPS.get(colormap.replace(/_r$/, '').toLowerCase());
  if (named) return colormap.endsWith('_r') ? (position): Colour => named(1 - position) : named;

  const items = colormap.split(',').map((item) => item.split('@'));
  let previous = 0;
  const stops = items.map((parts, index) => {
    const colour = parseColour(parts[0]);
    const position = parts.length > 1 ? numberIn(parts[1]) : index / Math.max(1, items.length - 1);
    if (!colour || parts.length > 2 || !(position >= previous && position <= 1))
      throw wrongColormap(colormap);
    return { position: (previous = position), colour };
  });
  return rampThrough(stops);
}

function continuous(ramp: Ramp, scale: Scale): Colouring {
  const position = positionOn(scale);
  return {
    palette: Array.from({ length: RAMP_STEPS }, (_, step) => ramp(step / (RAMP_STEPS - 1))),
    indexOf: (value) => Math.round(position(value) * (RAMP_STEPS - 1)),
  };
}

function categories(palette: Colour[]): Colouring {
  const { length } = palette;
  return { palette, indexOf: (value) => ((Math.round(value) % length) + length) % length };
}

function classes(colormap: string, boundary: Boundary, fallback: Colour): Colouring {
  const items = colormap
    .replace(/;$/, '')
    .split(';')
    .map((item) => {
      const parts = item.split(':');
      const limit = numberIn(parts[0]);
      const colour = parseColour(parts.at(1) ?? '');
      if (!colour || Number.isNaN(limit) || parts.length > 2) throw wrongColormap(colormap);
      return { limit, colour };
    });
  if (items.length > MOST_ITEMS)
    throw new UsageError(`colormap has ${items.length} classes; expected at most ${MOST_ITEMS}`);
  // In this order, the first break that a value satisfies is the nearest.
  items.sort((a, b) => (boundary.startsWith('g') ? b.limit - a.limit : a.limit - b.limit));
  const satisfies = {
    lte: (value: number, limit: number): boolean => value <= limit,
    lt: (value: number, limit: number): boolean => value < limit,
    gte: (value: number, limit: number): boolean => value >= limit,
    gt: (value: number, limit: number): boolean => value > limit,
    exact: (value: number, limit: number): boolean => value === limit,
  }[boundary];
  return {
    palette: [fallback, ...items.map(({ colour }) => colour)],
    indexOf: (value) => 1 + items.findIndex(({ limit }) => satisfies(value, limit)),
  };
}
