/** Alternates the bits of two numbers below 2^16, with those of `x` in the even places. */
export function interleave(x: number, y: number): number {
  return spreadBits(x) | (spreadBits(y) << 1);
}

function spreadBits(value: number): number {
  let bits = (value | (value << 8)) & 0x00ff00ff;
  bits = (bits | (bits << 4)) & 0x0f0f0f0f;
  bits = (bits | (bits << 2)) & 0x33333333;
  return (bits | (bits << 1)) & 0x55555555;
}

/** Undoes `interleave` for `x`, and for `y` if the value is shifted by one first. */
export function evenBits(value: number): number {
  let bits = value & 0x55555555;
  bits = (bits | (bits >> 1)) & 0x33333333;
  bits = (bits | (bits >> 2)) & 0x0f0f0f0f;
  bits = (bits | (bits >> 4)) & 0x00ff00ff;
  return (bits | (bits >> 8)) & 0xffff;
}
