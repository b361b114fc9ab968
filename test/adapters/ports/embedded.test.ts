import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { folderWith, open } from '../../support/helpers.js';
import { describeContracts } from './contracts.js';

describeContracts(() => ({ data: folderWith() }));

test('a newer or a foreign data file is refused by name', async () => {
  const data = folderWith();
  new Sqlite(join(data, 'store.db')).exec('PRAGMA user_version = 2').close();
  await expect((await open({ data })).layers()).rejects.toThrow(
    'store.db has format 2, and this Tiletide reads format 1',
  );
  const foreign = folderWith({ 'store.db': 'some other file, which is long enough to have a header' });
  await expect((await open({ data: foreign })).layers()).rejects.toThrow('store.db: file is not a database');
});
