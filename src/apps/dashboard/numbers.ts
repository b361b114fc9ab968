/** Formats a number briefly, such as 1.2M, for a legend or a large count. */
export function brief(value: number): string {
  const size = Math.abs(value);
  const notation =
    size >= 1e15 || (size > 0 && size < 1e-3) ? 'scientific' : size >= 1e4 ? 'compact' : 'standard';
  return value.toLocaleString('en-US', {
    notation,
    maximumSignificantDigits: notation === 'standard' ? 4 : 3,
  });
}

/** Formats an integer in full, and any other number to eight significant digits. */
export function exact(value: number): string {
  if (Number.isSafeInteger(value)) return value.toLocaleString('en-US');
  const size = Math.abs(value);
  return value.toLocaleString('en-US', {
    notation: size >= 1e15 || size < 1e-6 ? 'scientific' : 'standard',
    maximumSignificantDigits: 8,
  });
}

/** Formats an integer in full, and any other number to two decimals or four significant digits, whichever is finer. */
export function rounded(value: number): string {
  return exact(
    Number.isInteger(value)
      ? value
      : Number(Math.abs(value) >= 100 ? value.toFixed(2) : value.toPrecision(4)),
  );
}

/** Formats a value with just enough decimals to tell it from a value one step away. */
export function toStep(value: number, step: number): string {
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  if (decimals > 12 || step >= 1e12) return value.toExponential(2);
  return value.toLocaleString('en-US', {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    signDisplay: 'negative',
  });
}

export function countText(count: number): string {
  return count < 1e7 ? exact(count) : brief(count);
}
