import { isEncoding } from './encodings.js';

/** A bare tag does not count, since some CSV headers look like `<DATE>,<TIME>`. */
const OPENS_XML = /^\s*<(\?xml|!--|!DOCTYPE|[\w:.-]+\s+[\w:.-]+\s*=\s*["']|(gpx|kml|html)[\s>])/i;
const DECLARATION_BYTES = 200;

export function isXml(name: string, head: Buffer): boolean {
  const text = head.toString('latin1', 0, 4096);
  return OPENS_XML.test(text) || (/\.(xml|gpx|kml)$/i.test(name) && /^\s*</.test(text));
}

/** Returns the encoding that an XML declaration names. Unicode is left to detection, as it is often declared wrongly. */
export function declaredEncoding(head: Buffer): string | undefined {
  const text = head.toString('latin1', 0, DECLARATION_BYTES);
  const name = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)/.exec(text)?.[1];
  return name && !/^utf/i.test(name) && isEncoding(name) ? name : undefined;
}
