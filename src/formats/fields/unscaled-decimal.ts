// Decimals as Avro, Kafka Connect and Debezium send them: a big-endian two's complement integer, and a scale.
const LONGEST_BYTES = 128;
const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;

/** Takes the integer as bytes or as base64. Gives undefined for anything else. */
export function decimalOf(unscaled: unknown, scale: number): number | undefined {
  const isBase64 =
    typeof unscaled === 'string' && unscaled.length <= 2 * LONGEST_BYTES && BASE64.test(unscaled);
  const bytes = isBase64 ? Buffer.from(unscaled, 'base64') : unscaled;
  if (!Buffer.isBuffer(bytes) || bytes.length === 0 || bytes.length > LONGEST_BYTES) return undefined;
  // Converting through text rounds the number only once.
  return Number(`${BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`))}e${-scale}`);
}

/** Reads Debezium's decimal of variable scale, which is `{ scale, value }`. Gives undefined for anything else. */
export function variableDecimalOf(raw: unknown): number | undefined {
  if (typeof raw !== 'object' || raw === null || !('scale' in raw) || !('value' in raw)) return undefined;
  return Number.isInteger(raw.scale) ? decimalOf(raw.value, raw.scale as number) : undefined;
}
