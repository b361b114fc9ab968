// Turns the points of a GPX 1.0 or 1.1 file into JSON records.
import { StringDecoder } from 'node:string_decoder';
import type { SaxesTagPlain } from 'saxes';
import { quote } from '../../support/errors.js';
import { MAX_NESTING, MAX_RECORD_BYTES } from '../records/limits.js';
import type { RecordColumns } from '../records/record-columns.js';
import type { Bytes } from './peek.js';
import { TO_GEOJSON } from './signatures.js';
import { numberOrText, WrittenRecords } from './written-records.js';

/** Each point repeats its track's name, so a piece of the file may grow many times over. */
const PIECE_BYTES = 2 ** 14;
const LONGEST_TRACK_NAME = 4096;
const KINDS = new Map(Object.entries({ wpt: 'waypoint', rtept: 'route', trkpt: 'track' }));
/** These stay text even if they look like numbers. */
const TEXTS = new Set(['name', 'cmt', 'desc', 'src', 'sym', 'type', 'fix', 'urlname', 'link_text']);

function otherXml(root: string): Error {
  if (root === 'kml') return new Error(`this is KML; ${TO_GEOJSON}`);
  if (root.toLowerCase() === 'html') return new Error('this is a web page; did a download fail?');
  return new Error(`this is XML whose root is ${quote(root)}, and not GPX; if GDAL reads it, ${TO_GEOJSON}`);
}

/** The record of a point whose element is still open. */
class Point {
  readonly members = new Map<string, unknown>();
  private readonly repeats = new Map<string, number>();

  constructor(
    /** The number of elements around the point's own. */
    readonly depth: number,
    readonly line: number,
  ) {}

  /** Adds a member. If its name is taken, it gets a number, as in `link_2`. */
  add(name: string, value: unknown): void {
    let key = name;
    while (this.members.has(key)) {
      const count = (this.repeats.get(name) ?? 1) + 1;
      this.repeats.set(name, count);
      key = `${name}_${count}`;
    }
    this.members.set(key, value);
  }
}

/** Follows the parser's events, and writes a record as each point closes. */
class GpxPoints {
  readonly records = new WrittenRecords();
  point?: Point;
  /** The text since the last tag. */
  text = '';
  /** The local names of the open elements. */
  private readonly path: string[] = [];
  private track?: string;

  open({ name: qualified, attributes }: SaxesTagPlain, line: number): void {
    const name = qualified.slice(qualified.indexOf(':') + 1);
    const { path, point } = this;
    if (path.length === 0 && name !== 'gpx') throw otherXml(name);
    if (path.length >= MAX_NESTING) throw new Error(`line ${line} nests deeper than ${MAX_NESTING}`);
    const { lon, lat, href } = attributes as Partial<Record<string, string>>;
    const kind = KINDS.get(name);
    if (point) {
      if (name === 'link' && href) point.add(name, href);
    } else if (kind && !path.includes('extensions')) {
      this.point = new Point(path.length, line);
      this.point.add('lon', lon && numberOrText(lon.trim()));
      this.point.add('lat', lat && numberOrText(lat.trim()));
      this.point.add('kind', kind);
      this.point.add('track', this.track);
    }
    path.push(name);
    this.text = '';
  }

  close(): void {
    const { path, point } = this;
    const name = path.pop() ?? '';
    const text = this.text.trim();
    this.text = '';
    if (!point) {
      if (path.length === 1) this.track = undefined;
      else if (name === 'name' && path.length === 2 && ['trk', 'rte'].includes(path[1])) this.track = text;
      if (this.track && this.track.length > LONGEST_TRACK_NAME)
        throw new Error(`the name of a track has over ${LONGEST_TRACK_NAME} characters`);
    } else if (path.length === point.depth) {
      this.records.add(JSON.stringify(Object.fromEntries(point.members)), point.line);
      this.point = undefined;
    } else if (text !== '') {
      const key = path.at(-1) === 'link' ? `link_${name}` : name;
      point.add(key, TEXTS.has(key) ? text : numberOrText(text));
    }
  }
}

/** Streams the points of GPX, and throws for any other XML. Entities that the file defines are never expanded. */
export async function* readGpx(utf8: Bytes): AsyncGenerator<RecordColumns> {
  const { SaxesParser } = await import('saxes');
  const parser = new SaxesParser();
  const decoder = new StringDecoder();
  const points = new GpxPoints();
  /** The blank lines above the declaration, which XML forbids and people leave. */
  let linesAbove = 0;
  let fed = 0;
  /** How much had been fed when the parser was last at a tag outside a point. */
  let settled = 0;
  let tagLine = 0;
  parser.on('opentagstart', () => (tagLine = linesAbove + parser.line - Number(parser.column === 0)));
  parser.on('opentag', (tag) => points.open(tag, tagLine));
  parser.on('text', (text) => (points.text += text));
  parser.on('cdata', (text) => (points.text += text));
  parser.on('closetag', () => {
    points.close();
    if (!points.point) settled = fed;
  });
  parser.on('error', ({ message }) => {
    const reason = message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 200);
    throw new Error(`the XML is damaged or cut short on line ${linesAbove + parser.line} (${reason})`);
  });

  for await (const chunk of utf8) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      const piece = decoder.write(chunk.subarray(at, at + PIECE_BYTES));
      const text = fed === 0 ? piece.trimStart() : piece;
      linesAbove += piece.slice(0, piece.length - text.length).split('\n').length - 1;
      fed += text.length;
      parser.write(text);
      if (fed - settled > MAX_RECORD_BYTES)
        throw new Error(`the element at line ${tagLine} runs over ${MAX_RECORD_BYTES / 2 ** 20} MiB`);
      if (points.records.isFull) yield points.records.take();
    }
  }
  parser.close();
  yield points.records.take();
}
