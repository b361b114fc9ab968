import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compress } from 'zstd-napi';
import { listFiles } from '../../../src/formats/files/record-files.js';
import { readFiles } from '../../../src/formats/inputs/read-files.js';
import { fileWith, folderWith, open, recordingLogger, silent } from '../../support/helpers.js';
import { pipeOf, read, runIn } from './read.js';

const CSV = Buffer.from('x,y\n1,2\n3,4\n');
const hex = (text) => Buffer.from(text, 'hex');
const texts = async (...args) => (await read(...args)).map(({ text }) => text);

test('zstd is read across frames and chunks, from a file or a pipe', async () => {
  const rows = Array.from({ length: 200_000 }, (_, row) => `${row},${(row * 7919) % 10007}`);
  const text = Buffer.from(`x,y\n${rows.join('\n')}`);
  const frames = Buffer.concat([compress(text.subarray(0, 2 ** 20)), compress(text.subarray(2 ** 20))]);
  const path = fileWith('p.csv.zst', frames);
  expect((await texts(path)).join()).toBe(rows.join());
  expect((await texts(pipeOf(path))).join()).toBe(rows.join());
  await expect(read(fileWith('p.zst', frames.subarray(0, -3)))).rejects.toThrow('zstd data is cut short');
});

test.for(['-6', '-fz', '-0'])('each data file of a zip is read, with zip %s', async (flag, { skip }) => {
  const folder = folderWith({
    'in/b.csv': CSV,
    'in/é/c.ndjson.gz': gzipSync('{"x":5}\n'),
    'in/README.txt': 'Hello',
    'in/.hidden.csv': CSV,
    'in/notes.pdf': '',
    '__MACOSX/in/b.csv': CSV,
  });
  runIn(folder, skip, 'zip', '-r', flag, 'a.zip', 'in', '__MACOSX');
  const logger = recordingLogger();
  const path = join(folder, 'a.zip');
  expect(await read(path, {}, logger)).toMatchObject([
    { file: `${path}/in/b.csv`, text: '1,2', line: 2 },
    { text: '3,4' },
    { file: `${path}/in/é/c.ndjson.gz`, text: '{"x":5}', fraction: 1 },
  ]);
  expect(logger.lines).toEqual([expect.stringContaining('a.zip/in/notes.pdf is left out')]);
});

test('an encrypted zip is named', async ({ skip }) => {
  const folder = folderWith({ 'b.csv': CSV });
  runIn(folder, skip, 'zip', '-P', 'word', 'a.zip', 'b.csv');
  await expect(read(join(folder, 'a.zip'))).rejects.toThrow('a.zip/b.csv: the zip archive is encrypted');
});

test('the copy of a pipe is removed after the end, an error or an early stop', async () => {
  const whole = fileWith('a.zip', zipSync({ 'inner.zip': zipSync({ 'b.csv': CSV }) }));
  const broken = fileWith('a.zip', readFileSync(whole).subarray(0, -9));
  const pipes = [whole, broken, whole].map(pipeOf);
  const temporary = folderWith();
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await texts(pipes[0])).toEqual(['1,2', '3,4']);
  await expect(read(pipes[1])).rejects.toThrow('damaged or cut short');
  const chunks = readFiles(await listFiles([pipes[2]], silent), {}, silent);
  await chunks.next();
  expect(readdirSync(temporary)).toHaveLength(2);
  await chunks.return(undefined);
  expect(readdirSync(temporary)).toEqual([]);
});

const altered = Buffer.from(zipSync({ 'b.csv': CSV }, { level: 0 }));
altered.write('9', altered.indexOf('3,4'));

test.each([
  ['a checksum does not match', altered],
  ['workbook', zipSync({ 'xl/workbook.xml': CSV })],
  ['KMZ', zipSync({ 'doc.kml': CSV })],
  ['the archive holds no CSV', zipSync({})],
  ['lie over 3 deep', [1, 2, 3, 4].reduce((inner) => zipSync({ 'a.zip': inner }), CSV)],
  ['Avro container', 'Obj\x01\x04\x14avro'],
  ['ORC', 'ORC\x11\0\0\n'],
  ['GeoPackage', 'SQLite format 3\0\x10'],
  ['xz', hex('fd377a585a000004')],
  ['bzip2', 'BZh91AY&SYabcdef'],
  ['xls', hex('d0cf11e0a1b11ae10000')],
  ['this is KML; convert it with: ogr2ogr', '<?xml version="1.0"?>\n<kml><Document/></kml>'],
  ['XML whose root is "osm"', '<osm version="0.6"></osm>'],
  [
    'not a text file',
    Buffer.from(Array.from({ length: 5000 }, (_, at) => (at * at + 7 * at + 65) % 251)).fill(0, 900, 904),
  ],
])('a refusal says: %s', (message, bytes) => expect(read(fileWith('data', bytes))).rejects.toThrow(message));

test.each(['ORCID,x', 'PAR1,PAR2', 'BZh9,x', '<DATE>,<TIME>'])(
  'the header %s is no signature',
  async (header) => expect(await texts(fileWith('data', `${header}\n1,2\n`))).toEqual(['1,2']),
);

test('each file is one message, if messages are asked for', async () => {
  const message = hex('0a00ff0d0afffe');
  const folder = folderWith({ 'a.pb': message, 'b.pb.gz': gzipSync(message) });
  expect((await read(folder, { asMessages: true })).map(({ bytes }) => bytes)).toEqual([message, message]);
  const large = fileWith('c.pb.gz', gzipSync(Buffer.alloc(2 ** 24 + 1)));
  await expect(read(large, { asMessages: true })).rejects.toThrow('over 16 MiB');
});

test('a NUL costs its own row, even in a column that is not read', async () => {
  const logger = recordingLogger();
  const path = fileWith('p.csv', 'x,y,note\n1,2,a\n3,4,b\0c\n5,6,d\n');
  const status = await (await open({ logger })).build({ name: 'p', x: 'x', y: 'y', levels: 1 }, [path]);
  expect(status).toMatchObject({ accepted: 2, rejected: 1 });
  expect(logger.lines).toEqual([`${path}:3: undecodable: the row holds a NUL character`]);
});
