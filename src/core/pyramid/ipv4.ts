// IPv4 addresses on a Z-order curve: even bits make x and odd bits y, so that every tile is a CIDR block.
import type { Bounds } from './grid.js';
import type { TileAddress } from './tile-id.js';
import { evenBits, interleave } from './z-order.js';

export const IPV4_LEVELS = 16;
export const IPV4_BOUNDS: Bounds = [0, 0, 2 ** IPV4_LEVELS, 2 ** IPV4_LEVELS];

/** Parses a dotted address. An octet with a leading zero is refused, since some parsers read it as octal. */
export function parseIpv4(text: string): number | undefined {
  const octets = text.split('.');
  if (
    octets.length !== 4 ||
    !octets.every((octet) => /^(0|[1-9]\d{0,2})$/.test(octet) && Number(octet) < 256)
  )
    return undefined;
  return octets.reduce((address, octet) => address * 256 + Number(octet), 0);
}

export function formatIpv4(address: number): string {
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 255).join('.');
}

export function placeOfAddress(address: number): [x: number, y: number] {
  return [evenBits(address), evenBits(address >>> 1)];
}

export function addressAt(x: number, y: number): number {
  return interleave(x, y) >>> 0;
}

export function blockOfTile({ z, x, y }: TileAddress): { cidr: string; first: string; last: string } {
  const side = 2 ** (IPV4_LEVELS - z);
  const first = addressAt(x * side, (2 ** z - 1 - y) * side);
  return {
    cidr: `${formatIpv4(first)}/${2 * z}`,
    first: formatIpv4(first),
    last: formatIpv4(first + side * side - 1),
  };
}
