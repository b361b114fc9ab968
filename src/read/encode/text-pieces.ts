/** Text is handed on in pieces of about this many characters. */
export const PIECE_LENGTH = 2 ** 16;

export const COLLECTION_START = '{"type":"FeatureCollection","features":[';
export const COLLECTION_END = '\n]}\n';

export function* inPieces(parts: Iterable<string>): Generator<string> {
  let text = '';
  for (const part of parts) {
    if ((text += part).length < PIECE_LENGTH) continue;
    yield text;
    text = '';
  }
  yield text;
}

/** Formats a feature on a line of its own. `count` is the number of features before it. */
export function featureLine(feature: object, count: number): string {
  return `${count > 0 ? ',' : ''}\n${JSON.stringify(feature)}`;
}

/** Writes a GeoJSON feature collection, one feature at a time. */
export function* featureCollection<T>(items: Iterable<T>, featureOf: (item: T) => object): Generator<string> {
  yield COLLECTION_START;
  let count = 0;
  for (const item of items) yield featureLine(featureOf(item), count++);
  yield COLLECTION_END;
}
