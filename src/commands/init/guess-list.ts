// Guesses whether the records are the messages themselves, or the items of a list in them.
import { WHOLE } from '../../formats/records/encoding.js';
import { entryOf } from '../../support/arrays.js';
import { quote } from '../../support/errors.js';
import { changeEventsIn } from './change-events.js';
import { guessPlace } from './guess-place.js';
import { DEEPEST_PATH, isContainer, type Members, membersOf, Sample } from './sample.js';

const JUDGED_ITEMS = 200;
const MOST_LISTS = 20;
const DEEPEST_LIST = 4;
/** How well some records are placed, from the worst to the best. */
const RANKS = { nowhere: 0, byAnyNumbers: 1, byLikelyDegrees: 2, byNameOrForm: 3 };

export interface ListGuess {
  each?: string;
  /** A warning that another list holds places too. */
  listDoubt?: string;
}

interface Candidate {
  /** The keys on the way to the list. It is undefined for the messages themselves. */
  path?: string[];
  count: number;
  rank: number;
  /** A list within these records that is placed as well as they are. */
  rival?: Candidate;
}

function sampleOf(records: Members[]): Sample {
  const sample = new Sample(true);
  for (const record of records.slice(0, JUDGED_ITEMS)) sample.addRecord(record);
  return sample;
}

function rankOf(records: Members[]): number {
  const place = guessPlace(sampleOf(records));
  if (!place) return RANKS.nowhere;
  if (!place.isByValues) return RANKS.byNameOrForm;
  return place.inDegrees ? RANKS.byLikelyDegrees : RANKS.byAnyNumbers;
}

/** Gathers the items of each outermost list of objects or of lists. The path of a record that is such a list is empty. */
function listsIn(records: Members[]): Map<string, Members[]> {
  const lists = new Map<string, Members[]>();
  function visit(value: unknown, path: string[]): void {
    if (!isContainer(value) || path.length > DEEPEST_PATH) return;
    const name = path.join('.');
    if (!Array.isArray(value)) {
      // The positions of a GeoJSON shape are not records.
      for (const [key, member] of membersOf(value))
        if (key !== 'coordinates' || typeof value.type !== 'string') visit(member, [...path, key]);
    } else if (lists.has(name) || lists.size < MOST_LISTS)
      for (const item of value) if (isContainer(item)) entryOf(lists, name, () => []).push(item);
  }
  for (const record of records) visit(record, []);
  return lists;
}

function bestAmong(records: Members[], path?: string[]): Candidate {
  const own = { path, count: records.length, rank: rankOf(records) };
  // No path leads to a list that is itself an item, or on from a message that is a list.
  const lists = [...listsIn(records)].filter(([name]) => name !== '' || path === undefined);
  const inner = (path && path.length >= DEEPEST_LIST ? [] : lists)
    .map(([name, items]) => bestAmong(items, [...(path ?? []), ...(name === '' ? [] : [name])]))
    .sort((a, b) => b.rank - a.rank || b.count - a.count)
    .at(0);
  if (!inner || inner.rank < own.rank) return own;
  // A lone document with a place of its own, such as the centre of a map, is still a wrapper around its list.
  const isWrapper = own.count === 1 && inner.count > 1;
  if (inner.rank > own.rank || isWrapper) return inner;
  return { ...own, rival: inner.rank === RANKS.byNameOrForm ? inner : undefined };
}

const eachOf = ({ path }: Candidate): string | undefined => path && (path.join('.') || WHOLE);

export function guessList(messages: Members[]): ListGuess {
  const changes = changeEventsIn(sampleOf(messages));
  const best = bestAmong(messages);
  // The list of a changed row is there twice, and the one before the change is never wanted.
  const each = changes ? eachOf(best)?.replace(/^(payload\.)?before\./, '$1after.') : eachOf(best);
  const rival = best.rival && eachOf(best.rival);
  return {
    each,
    listDoubt:
      rival &&
      `The list ${quote(rival)} holds places too. If its items are the records, set source.each to it.`,
  };
}
