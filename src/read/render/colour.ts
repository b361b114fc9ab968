/** Red, green, blue and alpha, each from 0 to 255. */
export type Colour = readonly [number, number, number, number];

export const TRANSPARENT: Colour = [0, 0, 0, 0];

/** Reads `rrggbb` or `rrggbbaa`, with or without `#`. */
export function parseColour(text: string): Colour | undefined {
  const digits = /^#?([\da-f]{6}(?:[\da-f]{2})?)$/i.exec(text.trim())?.[1].padEnd(8, 'f');
  if (digits === undefined) return undefined;
  const channel = (index: number): number => parseInt(digits.slice(2 * index, 2 * index + 2), 16);
  return [channel(0), channel(1), channel(2), channel(3)];
}

export function mix(from: Colour, to: Colour, share: number): Colour {
  const channel = (index: number): number => Math.round(from[index] + (to[index] - from[index]) * share);
  return [channel(0), channel(1), channel(2), channel(3)];
}

export function toCss([red, green, blue, alpha]: Colour): string {
  return `rgb(${red} ${green} ${blue} / ${alpha / 255})`;
}
