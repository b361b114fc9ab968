import type { FileChunk } from '../../formats/files/record-files.js';
import { crsMemberIn } from '../../formats/inputs/collection-crs.js';
import { crsMember } from '../../formats/shapes/crs-member.js';
import { range } from '../../support/arrays.js';

/** Returns the records of a chunk, each made to stand alone, since a layer sees nothing of the file around it. */
export function recordsOf({ records, csv }: FileChunk): Buffer[] {
  const all = range(records.length).map((index) => records.record(index));
  if (records.crs === undefined || csv) return all;
  const member = JSON.stringify(crsMember(records.crs));
  return all.map((record) => withCrs(record, member));
}

/** Adds a `crs` member to an object that has none of its own, and leaves its other bytes as they are. */
function withCrs(record: Buffer, member: string): Buffer {
  const text = record.toString();
  if (!text.startsWith('{') || crsMemberIn(text) !== undefined) return record;
  const comma = /^\{\s*\}/.test(text) ? '' : ',';
  return Buffer.concat([Buffer.from(`{"crs":${member}${comma}`), record.subarray(1)]);
}
