// A hash table from ids to runs of bytes. It lies outside the JavaScript heap, so that its size is known exactly, and
// millions of ids cost the garbage collector nothing.
import { withRoom } from '../../support/arrays.js';
import { CorruptDataError } from '../../support/errors.js';
import { hashOfId } from '../topics/reports.js';

export const NO_SLOT = -1;

const WORD = 8;
const FIRST_WORDS = 1024;
const FIRST_BUCKETS = 1024;
/** When the memory is full, it is made anew with this many times what is in use. */
const GROWTH = 1.5;

/** The fields of a slot. Its id starts at the word `START`, and its data at the next whole word after that. */
const HASH = 0;
const START = 1;
const ID_BYTES = 2;
const DATA_BYTES = 3;
const ROOM_WORDS = 4;
const FIELDS = 5;
/** A slot takes its fields, its due time, and about three buckets. */
const SLOT_BYTES = 4 * FIELDS + WORD + 12;
/** A packed id starts with its due time, and the lengths of its id and its data. */
const PACKED_HEAD_WORDS = 2;

function wordsFor(bytes: number): number {
  return (bytes + WORD - 1) >> 3;
}

/** Words are copied as two integers each, since the copy of a float need not keep the bits of a NaN. */
function copyWords(from: Int32Array, start: number, to: Int32Array, at: number, words: number): void {
  for (let half = 0; half < 2 * words; half++) to[2 * at + half] = from[2 * start + half];
}

export class IdTable {
  size = 0;
  /** The same memory, as bytes and as numbers. Adding an id, or resizing its data, may replace both. */
  numbers = new Float64Array(FIRST_WORDS);
  bytes = Buffer.from(this.numbers.buffer);
  private halves = new Int32Array(this.numbers.buffer);
  private slots = new Int32Array(0);
  /** When each slot has to be looked at again, or NaN if it is free. */
  private dues = new Float64Array(0);
  private earliestDue = Infinity;
  private buckets = new Int32Array(FIRST_BUCKETS).fill(NO_SLOT);
  private free: number[] = [];
  private slotCount = 0;
  private endWord = 0;
  private usedWords = 0;

  /** The memory that the ids and their data take. */
  get usedBytes(): number {
    return WORD * this.usedWords + SLOT_BYTES * this.size;
  }

  find(id: Buffer, start: number, end: number): number {
    const { buckets, slots, bytes } = this;
    const hash = hashOfId(id, start, end);
    const mask = buckets.length - 1;
    for (let bucket = hash & mask; buckets[bucket] !== NO_SLOT; bucket = (bucket + 1) & mask) {
      const at = FIELDS * buckets[bucket];
      if (slots[at + HASH] !== hash || slots[at + ID_BYTES] !== end - start) continue;
      let next = start;
      for (let own = WORD * slots[at + START]; next < end && bytes[own] === id[next]; own++) next++;
      if (next === end) return buckets[bucket];
    }
    return NO_SLOT;
  }

  /** Adds an id that the table lacks, and returns its slot. Its data is to be filled in, and it is never due. */
  add(id: Buffer, start: number, end: number, dataBytes: number): number {
    const room = wordsFor(end - start) + wordsFor(dataBytes);
    const word = this.allocate(room);
    const slot = this.free.pop() ?? this.slotCount++;
    const slots = (this.slots = withRoom(this.slots, FIELDS * this.slotCount));
    this.dues = withRoom(this.dues, this.slotCount);
    this.dues[slot] = Infinity;
    slots[FIELDS * slot + HASH] = hashOfId(id, start, end);
    slots[FIELDS * slot + START] = word;
    slots[FIELDS * slot + ID_BYTES] = end - start;
    slots[FIELDS * slot + DATA_BYTES] = dataBytes;
    slots[FIELDS * slot + ROOM_WORDS] = room;
    const { bytes } = this;
    for (let from = start, to = WORD * word; from < end; from++) bytes[to++] = id[from];
    if (2 * ++this.size > this.buckets.length) this.rehash();
    else this.place(slot);
    return slot;
  }

  remove(slot: number): void {
    const { buckets, slots } = this;
    const mask = buckets.length - 1;
    let hole = slots[FIELDS * slot + HASH] & mask;
    while (buckets[hole] !== slot) hole = (hole + 1) & mask;
    // Each later id of the run moves into the hole if a search for it would pass there.
    for (let next = (hole + 1) & mask; buckets[next] !== NO_SLOT; next = (next + 1) & mask) {
      if (((next - slots[FIELDS * buckets[next] + HASH]) & mask) < ((next - hole) & mask)) continue;
      buckets[hole] = buckets[next];
      hole = next;
    }
    buckets[hole] = NO_SLOT;
    this.dues[slot] = NaN;
    this.usedWords -= slots[FIELDS * slot + ROOM_WORDS];
    this.free.push(slot);
    this.size--;
  }

  /** Changes the length of a slot's data, and keeps its start. Data that is likely to grow again may ask for more room. */
  resize(slot: number, dataBytes: number, roomBytes = dataBytes): void {
    const { slots } = this;
    const at = FIELDS * slot;
    const idWords = wordsFor(slots[at + ID_BYTES]);
    const before = slots[at + ROOM_WORDS];
    const room = idWords + wordsFor(roomBytes);
    if (idWords + wordsFor(dataBytes) > before) {
      const word = this.allocate(room);
      this.bytes.copyWithin(WORD * word, WORD * slots[at + START], WORD * (slots[at + START] + before));
      slots[at + START] = word;
      slots[at + ROOM_WORDS] = room;
      this.usedWords -= before;
    } else if (2 * room < before) {
      slots[at + ROOM_WORDS] = room;
      this.usedWords -= before - room;
    }
    slots[at + DATA_BYTES] = dataBytes;
  }

  /** Gives the index in `numbers` at which a slot's data starts. */
  dataAt(slot: number): number {
    return this.slots[FIELDS * slot + START] + wordsFor(this.slots[FIELDS * slot + ID_BYTES]);
  }

  dataBytes(slot: number): number {
    return this.slots[FIELDS * slot + DATA_BYTES];
  }

  /** Gives the index in `bytes` at which a slot's id starts. */
  idAt(slot: number): number {
    return WORD * this.slots[FIELDS * slot + START];
  }

  idBytes(slot: number): number {
    return this.slots[FIELDS * slot + ID_BYTES];
  }

  idOf(slot: number): string {
    return this.bytes.toString('utf8', this.idAt(slot), this.idAt(slot) + this.idBytes(slot));
  }

  dueOf(slot: number): number {
    return this.dues[slot];
  }

  setDue(slot: number, due: number): void {
    this.dues[slot] = due;
    if (due < this.earliestDue) this.earliestDue = due;
  }

  /** Gives the slots that are due to `visit`, which must remove each, or give it a later time. */
  sweep(clock: number, visit: (slots: number[]) => void): void {
    if (clock < this.earliestDue) return;
    const due: number[] = [];
    this.earliestDue = Infinity;
    this.forEach((slot) => {
      if (this.dues[slot] <= clock) due.push(slot);
      else this.earliestDue = Math.min(this.earliestDue, this.dues[slot]);
    });
    visit(due);
    if (this.numbers.length > 4 * Math.max(FIRST_WORDS, this.usedWords)) this.compact(0);
  }

  forEach(visit: (slot: number) => void): void {
    for (let slot = 0; slot < this.slotCount; slot++) if (!Number.isNaN(this.dues[slot])) visit(slot);
  }

  /** Copies the ids, in parts of about `partBytes`. Each part is overwritten by the next. See docs/formats.md. */
  pack(partBytes: number, take: (part: Buffer) => void): void {
    const { slots } = this;
    let dues = new Float64Array(0);
    let halves = new Int32Array(0);
    let word = 0;
    const flush = (): void => {
      if (word > 0) take(Buffer.from(dues.buffer, 0, WORD * word));
      word = 0;
    };
    this.forEach((slot) => {
      const at = FIELDS * slot;
      const words = wordsFor(slots[at + ID_BYTES]) + wordsFor(slots[at + DATA_BYTES]);
      if (word + PACKED_HEAD_WORDS + words > dues.length) {
        dues = withRoom(dues, word + PACKED_HEAD_WORDS + words);
        halves = new Int32Array(dues.buffer);
      }
      dues[word] = this.dues[slot];
      halves[2 * word + 2] = slots[at + ID_BYTES];
      halves[2 * word + 3] = slots[at + DATA_BYTES];
      copyWords(this.halves, slots[at + START], halves, word + PACKED_HEAD_WORDS, words);
      word += PACKED_HEAD_WORDS + words;
      if (WORD * word >= partBytes) flush();
    });
    flush();
  }

  /** Makes room for ids that are about to be unpacked, by the `usedBytes` that they had, so that the memory grows once. */
  reserve(ids: number, usedBytes: number): void {
    this.compact(Math.max(0, usedBytes - SLOT_BYTES * ids) / WORD);
    this.slots = withRoom(this.slots, FIELDS * ids);
    this.dues = withRoom(this.dues, ids);
    while (2 * ids > this.buckets.length) this.rehash();
  }

  /** Adds the ids of a part that `pack` has made. */
  unpack(packed: Buffer): void {
    const dues = new Float64Array(packed.length / WORD);
    const halves = new Int32Array(dues.buffer);
    const part = Buffer.from(dues.buffer).fill(packed);
    for (let word = 0; word < dues.length;) {
      const idWord = word + PACKED_HEAD_WORDS;
      const idBytes = halves[2 * word + 2];
      const dataBytes = halves[2 * word + 3];
      const dataWord = idWord + wordsFor(idBytes);
      const end = dataWord + wordsFor(dataBytes);
      if (!(idBytes >= 0 && dataBytes >= 0 && end <= dues.length))
        throw new CorruptDataError('an id runs past its part');
      const slot = this.add(part, WORD * idWord, WORD * idWord + idBytes, dataBytes);
      copyWords(halves, dataWord, this.halves, this.dataAt(slot), end - dataWord);
      this.setDue(slot, dues[word]);
      word = end;
    }
  }

  private allocate(words: number): number {
    if (this.endWord + words > this.numbers.length) this.compact(words);
    this.usedWords += words;
    this.endWord += words;
    return this.endWord - words;
  }

  private compact(extraWords: number): void {
    const { slots } = this;
    const old = this.halves;
    this.numbers = new Float64Array(Math.max(FIRST_WORDS, Math.ceil(GROWTH * (this.usedWords + extraWords))));
    this.bytes = Buffer.from(this.numbers.buffer);
    this.halves = new Int32Array(this.numbers.buffer);
    this.endWord = 0;
    this.forEach((slot) => {
      const at = FIELDS * slot;
      copyWords(old, slots[at + START], this.halves, this.endWord, slots[at + ROOM_WORDS]);
      slots[at + START] = this.endWord;
      this.endWord += slots[at + ROOM_WORDS];
    });
  }

  private place(slot: number): void {
    const { buckets } = this;
    const mask = buckets.length - 1;
    let bucket = this.slots[FIELDS * slot + HASH] & mask;
    while (buckets[bucket] !== NO_SLOT) bucket = (bucket + 1) & mask;
    buckets[bucket] = slot;
  }

  private rehash(): void {
    this.buckets = new Int32Array(2 * this.buckets.length).fill(NO_SLOT);
    this.forEach((slot) => this.place(slot));
  }
}
