// The building blocks of a layer file's keys. Each message completes the sentence "expected ...".
import { z } from 'zod';

export { z };

export const text = (pattern: RegExp, expected: string): z.ZodString =>
  z.string(expected).regex(pattern, expected);

export const oneOf = <const T extends readonly string[]>(choices: T): z.ZodEnum<{ [K in T[number]]: K }> =>
  z.enum(choices, choices.join(', '));

export function wholeNumber(min: number, max: number): z.ZodInt {
  const expected = `a whole number from ${min} to ${max}`;
  return z.int(expected).min(min, expected).max(max, expected);
}

export const flag = z.boolean('true or false');

const FIELD_EXPECTED = 'a column, or a dotted path such as geometry.coordinates.0';
export const fieldName = z.union(
  [text(/\S/, FIELD_EXPECTED), z.int().min(0, FIELD_EXPECTED).transform(String)],
  FIELD_EXPECTED,
);

/** The key that names a field, where that may be left out. */
export const field = fieldName.optional();

const MOST_NAMES = 200;
const NAMES_EXPECTED = `a list of 1 to ${MOST_NAMES} names`;
export const names = z
  .array(
    z
      .union([z.string().trim().min(1, NAMES_EXPECTED), z.number(), z.boolean()], NAMES_EXPECTED)
      .transform(String),
    NAMES_EXPECTED,
  )
  .min(1, NAMES_EXPECTED)
  .max(MOST_NAMES, NAMES_EXPECTED);

export const minCount = wholeNumber(1, 2 ** 31).optional();

export const separator = text(/./s, 'a character, or a regular expression');

export const base = z.number('a number above 1').gt(1, 'a number above 1');

/** Lets `projection: webmercator` stand for `projection: { type: webmercator }`. */
export const shorthand = <T extends z.ZodType>(
  key: string,
  long: T,
): z.ZodType<z.output<T>, z.input<T> | string> =>
  z.preprocess(
    (written: z.input<T> | string) => (typeof written === 'string' ? { [key]: written } : written),
    long,
  );

/** Makes a mapping whose message for an unknown key lists the known ones. */
export function mapping<Shape extends z.ZodRawShape>(
  shape: Shape,
  expected: string,
): z.ZodObject<Shape, z.core.$strict> {
  const error = ({ code }: { code?: string }): string =>
    code === 'unrecognized_keys' ? `one of ${Object.keys(shape).join(', ')}` : expected;
  return z.strictObject(shape, { error });
}
