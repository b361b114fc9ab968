import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { TiletideError } from '../../src/support/errors.js';
import { fileWith } from '../support/helpers.js';
import { objectsOf, valuesOf, writtenByPyArrow } from '../support/parquet.js';
import { damagedBytes, isA, withstands } from './property.js';

const ROWS = 40;
const SCRIPT = `
rows = range(${ROWS})
table = {
  'n': [n * n * 999 for n in rows],
  's': [None if n % 7 == 0 else 'text %d' % (n % 5) for n in rows],
  't': pa.array(rows, pa.timestamp('us')),
  'l': [[{'x': n / 2, 'b': n % 2 == 0}] * (n % 3) for n in rows],
}
options = dict(store_schema=False, write_statistics=False)
for codec in ['none', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4']: write(codec, table, compression=codec, **options)
write('delta', table, compression='none', data_page_version='2.0', use_dictionary=False, **options, column_encoding={
  'n': 'DELTA_BINARY_PACKED', 's': 'DELTA_BYTE_ARRAY', 'l.list.element.x': 'BYTE_STREAM_SPLIT'})
write('checked', table, compression='none', write_page_checksum=True)
`;

test.for([
  ['tables', (path) => valuesOf(path, ['n', 's', 't', 'l', 'l.1.x'])],
  ['JSON', objectsOf],
])('a damaged Parquet file gives all its rows as %s, or a clear error', async ([, rowsOf], { skip }) => {
  const pathOf = writtenByPyArrow(SCRIPT, skip);
  const names = ['none', 'delta', 'none', 'delta', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4'];
  const files = names.map((name) => readFileSync(pathOf(name)));
  await withstands(damagedBytes(files), {
    read(bytes) {
      writeFileSync(pathOf('damaged'), bytes);
      return rowsOf(pathOf('damaged'));
    },
    fails: isA(TiletideError),
    check: (rows) => expect(rows).toHaveLength(ROWS),
    accepted: files,
    share: 3,
  });
});

test('names the cause of a refusal', async ({ skip }) => {
  const sound = readFileSync(writtenByPyArrow(SCRIPT, skip)('checked'));
  const refusal = (bytes) => expect(objectsOf(fileWith('a.parquet', bytes))).rejects;
  const patched = (at, hex) => Buffer.from(sound).fill(hex, at, at + hex.length / 2, 'hex');
  await refusal('').toThrow('not a Parquet file');
  await refusal(sound.subarray(0, -1)).toThrow('cut short');
  await refusal(patched(sound.length - 8, 'ffffff7f')).toThrow(
    'footer is damaged: it is longer than the file',
  );
  await refusal(patched(sound.indexOf('text 3'), '00')).toThrow('"s" is damaged: a page fails its checksum');
  // The first page's header, with an expanded size of 1 GiB.
  await refusal(patched(4, '1504158080808008150200')).toThrow('a page is over the limit of 256 MiB');
});

test('says that a file or a column is encrypted', async ({ skip }) => {
  const pathOf = writtenByPyArrow(
    `
import base64, pyarrow.parquet.encryption as pe
class Keys(pe.KmsClient):
    def wrap_key(self, key, name): return base64.b64encode(key)
factory = pe.CryptoFactory(lambda _: Keys())
for name in ['file', 'column']:
    config = pe.EncryptionConfiguration('f', column_keys={'k': ['secret']}, plaintext_footer=name == 'column')
    properties = factory.file_encryption_properties(pe.KmsConnectionConfig(), config)
    write(name, {'open': [1], 'secret': [2]}, encryption_properties=properties)`,
    skip,
  );
  await expect(objectsOf(pathOf('file'))).rejects.toThrow('the Parquet file is encrypted');
  await expect(objectsOf(pathOf('column'))).rejects.toThrow('"secret" cannot be read: it is encrypted');
  expect(await valuesOf(pathOf('column'), ['open'])).toEqual([[1]]);
});
