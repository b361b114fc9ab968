import { ConnectReader, readsPayload } from './connect-json.js';
import type { Encoding } from './encoding.js';
import { jsonItemFinder } from './json-items.js';
import { JsonReader } from './json-reader.js';
import type { ReadingRules } from './reading-rules.js';

export function jsonEncoding(rules: ReadingRules): Encoding {
  const encoding: Encoding = {
    reader(fields) {
      const reader = new JsonReader(fields, rules);
      return rules.readsLogicalTypes && readsPayload(fields) ? new ConnectReader(reader, fields) : reader;
    },
    itemFinder: (path) => jsonItemFinder(path, encoding),
  };
  return encoding;
}
