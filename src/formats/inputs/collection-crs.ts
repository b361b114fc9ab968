// Finds the coordinate system that a GeoJSON collection declares, before or after its features.
import { WGS84 } from '../../core/crs/crs.js';
import { isJson } from '../files/json-splitter.js';
import type { Bytes } from '../files/peek.js';
import { shown } from '../records/limits.js';
import { RecordColumns } from '../records/record-columns.js';
import { crsOfMember } from '../shapes/crs-member.js';

/** How much of the end of a file is searched for members that follow the features. */
export const TAIL_BYTES = 2 ** 16;

const KEY = '"crs"';

/** Returns the `crs` member of the text of an object. It is undefined if there is none, or if the text is not JSON. */
export function crsMemberIn(json: string): unknown {
  return json.includes(KEY) && isJson(json) ? (JSON.parse(json) as { crs?: unknown }).crs : undefined;
}

/** Returns the system that a member names, or undefined for longitude and latitude. */
export function declaredCrs(member: unknown, warn: (message: string) => void): string | undefined {
  if (member === undefined || member === null) return undefined;
  const crs = crsOfMember(member);
  if (crs === undefined) warn(`its crs is ${shown(member)}, which names no system, and is ignored`);
  return crs === WGS84 ? undefined : crs;
}

/** Finds the `crs` member that follows the features, from the last bytes of a collection. */
export async function trailingCrsMember(text: Bytes): Promise<unknown> {
  let tail: Buffer = Buffer.alloc(0);
  for await (const chunk of text)
    tail = Buffer.concat([tail, chunk.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
  const end = tail.toString();
  // Only a member of the collection itself leaves the brackets after it balanced.
  for (let at = end.indexOf(KEY); at >= 0; at = end.indexOf(KEY, at + 1)) {
    const member = crsMemberIn(`{${end.slice(at)}`);
    if (member !== undefined) return member;
  }
  return undefined;
}

/** Divides messages that are whole collections into runs that share a system. */
export function* byCrs(records: RecordColumns, warn: (message: string) => void): Generator<RecordColumns> {
  if (!records.bytes.includes(KEY)) {
    yield records;
    return;
  }
  let run: RecordColumns | undefined;
  for (let index = 0; index < records.length; index++) {
    const crs = declaredCrs(crsMemberIn(records.record(index).toString()), warn);
    if (!run || run.crs !== crs) {
      if (run) yield run;
      run = Object.assign(new RecordColumns(records.bytes), { crs, firstItem: records.firstItem });
    }
    run.push(records.starts[index], records.ends[index], records.positions[index]);
  }
  if (run) yield run;
}
