// Points in well-known text, and in PostGIS's extension of it.
import type { FoundPoints } from './found-points.js';

export const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?`;

const GEOMETRY = /^(?:SRID=(-?\d+)\s*;\s*)?(MULTI)?POINT\s*(?:(ZM|Z|M)\s*)?(?:EMPTY|\((.*)\))$/is;
const POSITION = new RegExp(String.raw`^(${NUMBER})\s+(${NUMBER})(?:\s+(?:${NUMBER}|NaN)){0,2}$`, 'i');
const ANY_TYPE = /^(?:SRID=-?\d+\s*;\s*)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)/i;

export function isWkt(text: string): boolean {
  return ANY_TYPE.test(text);
}

/** Adds the points of a POINT or a MULTIPOINT. Otherwise returns what the text is. */
export function readWkt(text: string, found: FoundPoints): string | undefined {
  const match = GEOMETRY.exec(text);
  if (!match) {
    const type = ANY_TYPE.exec(text)?.[1].toUpperCase() ?? 'POINT';
    return type.endsWith('POINT') ? 'damaged WKT' : `a ${type}`;
  }
  const [, srid, multi, extras, body] = match as (string | undefined)[];
  if (srid !== undefined) found.declare(Number(srid));
  for (const member of body === undefined ? [] : multi ? body.split(',') : [body]) {
    // The members of a MULTIPOINT are written with brackets or without.
    const bare = multi ? member.trim().replace(/^\((.*)\)$/s, '$1') : member;
    const position = POSITION.exec(bare.trim());
    // Without a Z or an M, PostGIS still writes up to four numbers.
    const isWhole = extras === undefined || bare.trim().split(/\s+/).length === 2 + extras.length;
    if (position && isWhole) found.add(Number(position[1]), Number(position[2]));
    else if (!multi || bare.toUpperCase() !== 'EMPTY') return 'damaged WKT';
  }
  return undefined;
}
