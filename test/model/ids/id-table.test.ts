import { expect, test } from 'vitest';
import { IdTable, NO_SLOT } from '../../../src/model/ids/id-table.js';
import { seededRandom } from '../../support/helpers.js';

test('the table agrees with a Map through adding, resizing and expiring, and frees its memory', () => {
  const random = seededRandom(1);
  const table = new IdTable();
  const plain = new Map();
  const find = (id) => table.find(Buffer.from(id), 0, Buffer.byteLength(id));
  const dataOf = (slot) =>
    table.bytes.subarray(8 * table.dataAt(slot), 8 * table.dataAt(slot) + table.dataBytes(slot));
  for (let clock = 0; clock < 40_000; clock++) {
    const id = `é${Math.floor(random() * 6000)}`.repeat(1 + (clock % 3));
    const length = Math.floor(random() ** 4 * 300);
    let slot = find(id);
    if ((slot === NO_SLOT) !== !plain.has(id)) expect.fail(`${id} at ${clock}`);
    if (slot === NO_SLOT) slot = table.add(Buffer.from(id), 0, Buffer.byteLength(id), length);
    else table.resize(slot, length);
    const before = plain.get(id)?.data ?? Buffer.alloc(0);
    const data = Buffer.concat([before, Buffer.alloc(length, clock)], length);
    dataOf(slot).fill(clock, Math.min(length, before.length));
    const due = clock + Math.floor(random() * 9000);
    table.setDue(slot, due);
    plain.set(id, { data, due });
    if (clock % 500 !== 0) continue;
    table.sweep(clock, (slots) => slots.forEach((each) => table.remove(each)));
    for (const [key, entry] of plain) if (entry.due <= clock) plain.delete(key);
  }
  const entries = [];
  table.forEach((slot) => entries.push(`${table.idOf(slot)} ${dataOf(slot).toString('hex')}`));
  expect(entries.sort()).toEqual([...plain].map(([id, { data }]) => `${id} ${data.toString('hex')}`).sort());

  table.sweep(Infinity, (slots) => slots.forEach((each) => table.remove(each)));
  expect([table.size, table.usedBytes, table.bytes.length]).toEqual([0, 0, 8192]);
});
