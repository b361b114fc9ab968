import { isUtf8 } from 'node:buffer';
import { gzipSync } from 'node:zlib';
import avro from 'avsc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asUtf8 } from '../../src/formats/files/byte-source.js';
import { detectLayout } from '../../src/formats/files/detect-layout.js';
import { JsonSplitter } from '../../src/formats/files/json-splitter.js';
import { splitRecords } from '../../src/formats/files/splitter.js';
import { splitCsvRow } from '../../src/formats/records/csv.js';
import { CsvReader } from '../../src/formats/records/csv-reader.js';
import { scanDecimal } from '../../src/formats/records/decimal.js';
import { JsonReader } from '../../src/formats/records/json-reader.js';
import { RawColumn } from '../../src/formats/records/raw-column.js';
import { encodeFramed } from '../../src/formats/records/schema-registry.js';
import { TextReader } from '../../src/formats/records/text-reader.js';
import { range } from '../../src/support/arrays.js';
import { avroSource, readNumbers, recordsOf } from '../support/readers.js';
import { damagedBytes, damagedText, isPlainError, withstands } from './property.js';

/** Records share a buffer, so this one lies between bytes that would continue it. */
function amid(record, read) {
  const bytes = Buffer.concat([Buffer.from('{"1'), Buffer.from(record), Buffer.from('1"}')]);
  return read(bytes, 3, bytes.length - 3);
}

const numbersOf = (reader, record, count) => amid(record, (...place) => readNumbers(reader, count, ...place));
const valuesOf = (reader, record) => amid(record, (...place) => reader.values(...place));
const bytesOf = (texts) => damagedText(texts).map((text) => Buffer.from(text));
const textOrBytes = (texts) => fc.oneof(bytesOf(texts), damagedBytes(texts.map((text) => Buffer.from(text))));
const numberIn = (cell) => Number(typeof cell === 'string' ? cell.replace('−', '-') : cell);

async function* inChunks(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function split(bytes, splitter, size) {
  const found = [];
  for await (const records of splitRecords(inChunks(bytes, size), splitter))
    for (const at of range(records.length)) found.push([records.positions[at], `${records.record(at)}`]);
  return found;
}

test('a decimal is what Number makes of the bytes that were taken', () =>
  withstands(bytesOf(fc.stringMatching(/^-?\d{1,18}(\.\d{1,18})?$/)), {
    read(bytes) {
      const into = new Float64Array(1);
      const length = amid(bytes, (...place) => scanDecimal(...place, into, 0)) - 3;
      return length < 0 ? undefined : [into[0], length];
    },
    check: ([number, length], bytes) => expect(number).toBe(Number(`${bytes.subarray(0, length)}`)),
    refused: [Buffer.from('9'.repeat(400))],
  }));

test('a CSV row splits as the grammar of RFC 4180 has it', () =>
  withstands(damagedText(['a,"b ""c"", d",,"e\nf"', '"",1,""""']), {
    read: (row) => splitCsvRow(row, ','),
    check(cells, row) {
      const matches = [...`,${row}`.matchAll(/,(?:"((?:[^"]|"")*)"\s*|(?!")([^,]*))(?=,|$)/gy)];
      expect(cells).toEqual(matches.map(([, quoted, bare]) => bare ?? quoted.replaceAll('""', '"')));
    },
  }));

test("a CSV record's numbers are those of its cells", () => {
  const reader = new CsvReader(['y', 'x'], { columns: ['x', 'name', 'y'], delimiter: ',' });
  return withstands(textOrBytes(['-73.98,"a, ""b""",40.7', '"1e3",é,2']), {
    read: (bytes) => numbersOf(reader, bytes, 2),
    check(numbers, bytes) {
      const [x, , y, ...rest] = splitCsvRow(`${bytes}`, ',');
      expect([numbers, rest]).toEqual([[y, x].map(numberIn), []]);
    },
  });
});

test('a line of text is cut at the separators outside its quotes', () => {
  const reader = new TextReader(['0', '2'], { separator: ' +', quote: '"' });
  return withstands(textOrBytes(['a "b c"  é d', '"a"b c ""']), {
    read: (bytes) => valuesOf(reader, bytes),
    check(values, bytes) {
      const cells = `${bytes}`.split(/ +(?=[^"]*(?:"[^"]*"[^"]*)*$)/).map((cell) => cell.replaceAll('"', ''));
      expect(values).toEqual([cells[0], cells[2]]);
    },
  });
});

test("a JSON record's numbers and their spellings agree with JSON.parse", () => {
  const reader = new JsonReader(['x', 'y']);
  const valid = ['{"x":-73.98,"n":"a","y":40.70}', '{"x": 1e3, "y": "2", "z": [{"a\\"1":null}]}'];
  return withstands(textOrBytes(valid), {
    read: (bytes) => numbersOf(reader, bytes, 2),
    check(numbers, bytes) {
      const record = JSON.parse(`${bytes}`);
      const values = valuesOf(reader, bytes);
      if ('x' in record && 'y' in record) expect(values).toEqual([record.x, record.y]);
      expect(numbers).toEqual(values.map(numberIn));
      expect(numbers).toEqual(reader.spellings(Buffer.from(bytes)).map(numberIn));
    },
    accepted: [`{"x":1,"y":2,"z":"${'\\n'.repeat(8e6)}"}`],
    refused: [`{"x":1,"y":2,"z":${'['.repeat(1e5)}${']'.repeat(1e5)}}`],
  });
});

test('a JSON record that lacks one of many fields is refused', () => {
  const recordOf = (count) => JSON.stringify(Object.fromEntries(range(count).map((at) => [`f${at}`, at])));
  const counts = fc.integer({ min: 1, max: 70 });
  return withstands(fc.tuple(counts, counts), {
    read: ([wanted, held]) =>
      numbersOf(new JsonReader(range(wanted).map((at) => `f${at}`)), recordOf(held), wanted),
    check: (numbers, [wanted]) => expect(numbers).toEqual(range(wanted)),
    refused: [
      [32, 0],
      [33, 1],
      [40, 8],
    ],
    share: 0.2,
  });
});

test('an Avro record is read as avsc reads it', async () => {
  const fields = {
    name: ['null', 'string'],
    kind: { type: 'enum', name: 'Kind', symbols: ['a', 'b'] },
    at: { type: 'array', items: 'double' },
    tags: { type: 'map', values: 'string' },
    ok: 'boolean',
    next: ['null', 'R'],
  };
  const schema = {
    type: 'record',
    name: 'R',
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  };
  const type = avro.Type.forSchema(schema);
  const last = { name: 'é', kind: 'b', at: [1, 2.5], tags: { k: 'v' }, ok: true, next: null };
  const valid = encodeFramed(1, type, { ...last, next: last });
  const wanted = ['name', 'kind', 'at.1', 'ok', 'next.name'];
  const source = await avroSource(wanted, schema);
  const columns = wanted.map(() => new RawColumn());
  const reader = {
    values: (bytes, start, end) =>
      source.readInto(recordsOf(bytes.subarray(start, end)), 0, columns, 0) ??
      columns.map((column) => column.valueAt(0, bytes.subarray(start, end))),
  };
  await withstands(damagedBytes([valid]), {
    read: (bytes) => valuesOf(reader, bytes),
    check(values, bytes) {
      const { name, kind, at, ok, next } = type.fromBuffer(bytes.subarray(5));
      expect(values).toEqual([name, kind, at[1], ok, next?.name]);
      if (name) expect(bytes.includes(name)).toBe(true);
    },
    accepted: [encodeFramed(1, type, { ...last, name: '\ufffd' })],
    refused: [Buffer.from(valid).fill(0xff, 7, 8)],
    share: 2,
  });
});

test('a JSON array splits into the items that JSON.parse finds, in chunks of any size', () => {
  const arrays = fc.array(fc.jsonValue({ maxDepth: 2 }), { maxLength: 4 });
  const texts = damagedText(arrays.map((items) => JSON.stringify(items, null, 1).slice(1)));
  return withstands(
    fc.tuple(
      texts.map((text) => Buffer.from(text)),
      fc.integer({ min: 1, max: 40 }),
    ),
    {
      async read([bytes, size]) {
        let items;
        try {
          items = JSON.parse(`[${bytes}`);
        } catch {
          // Bad items are left to the reader.
        }
        const found = split(bytes, new JsonSplitter(1, 'array'), size);
        if (items)
          expect((await found.catch(() => undefined))?.map(([, text]) => JSON.parse(text))).toEqual(items);
        return found;
      },
      fails: isPlainError,
    },
  );
});

test("a file's layout is found or refused, and its records do not depend on the chunks", () => {
  const files = [
    'Title\r\n\r\nx;y;name\r\n1,5;2,5;"a\r\n""b"""\r\n3;4;c\r\n',
    'sep=|\nx|y\n1|2\n',
    'x,y,day\r1.5,"2",25/03/2024\r3,4,01/02/2024',
    '{"x":1,"y":2}\n{"x":3,"y":"\\""}\n',
    '[\r\n{"x":1,"y":[2]},\r\n{"x":3}\r\n]',
    '{"type":"FeatureCollection",\n"features":[{"type":"Feature"},\n{}],"bbox":[1]}',
  ];
  const hints = fc.constantFrom({}, { fields: ['x', 'y'] }, { columns: ['x', 'y', 'z'] });
  const recordsOf = (bytes, hints, size) => {
    const { start, splitter } = detectLayout('data', bytes, hints);
    return split(bytes.subarray(start), splitter, size);
  };
  return withstands(fc.tuple(textOrBytes(files), hints, fc.integer({ min: 1, max: 9 })), {
    read: (input) => recordsOf(...input),
    fails: isPlainError,
    check: async (records, [bytes, hints]) => expect(records).toEqual(await recordsOf(bytes, hints, 1e6)),
  });
});

test('packed and marked text is decoded or refused', () => {
  const text = 'x,é\n1,😀\n';
  const valid = [gzipSync(text), Buffer.from(`\ufeff${text}`, 'utf16le'), Buffer.from(`\ufeff${text}`)];
  return withstands(fc.tuple(damagedBytes(valid), fc.integer({ min: 1, max: 30 })), {
    async read([bytes, size]) {
      const chunks = [];
      for await (const chunk of asUtf8(inChunks(bytes, size))) chunks.push(chunk);
      return Buffer.concat(chunks);
    },
    fails: isPlainError,
    check(decoded, [bytes]) {
      if (valid.some((whole) => whole.equals(bytes))) expect(`${decoded}`).toBe(text);
      if (bytes.toString('hex', 0, 2) === 'fffe') expect(isUtf8(decoded)).toBe(true);
    },
    share: 0.5,
  });
});
