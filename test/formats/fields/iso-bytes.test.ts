import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readDate } from '../../../src/formats/fields/date-text.js';
import { scanIsoDate } from '../../../src/formats/fields/iso-bytes.js';

const scan = (text) => scanIsoDate(Buffer.from(`1${text}1`), 1, 1 + Buffer.byteLength(text));

test.each(['2026-03-01T12:00:02.611Z', '0001-01-01T00:00:00Z', '2024-02-29T23:59:59.9999-09:30'])(
  '%s is read from its bytes as Date reads it',
  (text) => expect(scan(text)).toBe(Date.parse(text)),
);

test('whatever is read from bytes is what the reader of text gives', () => {
  const digits = (most, width = 2) => fc.nat(most).map((number) => String(number).padStart(width, '0'));
  const zone = fc.oneof(
    fc.constantFrom('', 'Z', 'z', ' Z', 'ZZ'),
    fc
      .tuple(fc.constantFrom('+', '-', ' '), digits(20), fc.constantFrom(':', ''), digits(61))
      .map((parts) => parts.join('')),
  );
  const date = fc
    .tuple(
      digits(9999, 4),
      digits(13),
      digits(32),
      fc.constantFrom('T', ' '),
      digits(24),
      digits(60),
      digits(60),
    )
    .map(
      ([year, month, day, mark, hour, minute, second]) =>
        `${year}-${month}-${day}${mark}${hour}:${minute}:${second}`,
    );
  const fraction = fc.constantFrom('', '.', '.5', '.05', '.123', '.999999999');
  const damage = fc.option(fc.tuple(fc.nat(30), fc.nat(1), fc.constantFrom('', ...'0:-/a')), { freq: 2 });
  let scanned = 0;
  const property = fc.property(fc.tuple(date, fraction, zone), damage, (parts, change) => {
    const text = change ? [...parts.join('')].toSpliced(...change).join('') : parts.join('');
    if (Number.isNaN(scan(text))) return;
    expect(scan(text), text).toBe(readDate(text));
    scanned++;
  });
  fc.assert(property, { seed: 3, numRuns: 40_000 });
  expect(scanned).toBeGreaterThan(2000);
});
