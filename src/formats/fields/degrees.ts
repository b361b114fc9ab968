// Angles in degrees, minutes and seconds, with a sign or a hemisphere.
const PART = String.raw`(\d+(?:[.,]\d+)?)`;
const ANGLE = new RegExp(
  String.raw`^([NSEW+\-−])?\s*${PART}(?:(?:\s*[°º:]\s*|\s+)(?:${PART}(?:(?:\s*['′’:]\s*|\s+)(?:${PART}\s*(?:["″”]|'')?)?)?)?)?\s*([NSEW])?$`,
  'i',
);
const LONGEST = 60;

/** Reads text such as `52°31'12"N`, `S 33 27.5` or `-70.66`. Gives undefined for anything else. */
export function readDegrees(text: string): number | undefined {
  const match = text.length <= LONGEST ? (ANGLE.exec(text.trim()) as (string | undefined)[] | null) : null;
  if (!match) return undefined;
  const before = match[1];
  const after = match[5];
  const parts = match
    .slice(2, 5)
    .flatMap((part) => (part === undefined ? [] : [Number(part.replace(',', '.'))]));
  const isSound = parts.every(
    (part, at) => (at === 0 || part < 60) && (at === parts.length - 1 || Number.isInteger(part)),
  );
  if (!isSound || (before !== undefined && after !== undefined)) return undefined;
  const degrees = parts.reduce((total, part, at) => total + part / 60 ** at, 0);
  return /[SW\-−]/i.test(before ?? after ?? '') ? -degrees : degrees;
}
