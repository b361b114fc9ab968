import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { MAIN } from '../../support/command.js';
import { folderWith } from '../../support/helpers.js';

const LISTER = new URL('../../support/list-libraries.js', import.meta.url).href;
const SQLITE = ['better-sqlite3', 'bindings', 'file-uri-to-path'];
/** Every command that connects has these: a limit on requests, and the checksum of the log's batches. */
const SMALL = /^(p-limit|yocto-queue|@node-rs\/crc32)/;

test('a command loads only the libraries that it uses', async () => {
  const cwd = folderWith({ 'p.csv': 'lon,lat\n10.5,50.5\n' });
  async function loadedBy(...args) {
    const { stderr } = await promisify(execFile)(process.execPath, ['--import', LISTER, MAIN, ...args], {
      cwd,
    });
    return JSON.parse(/^loaded: (.*)/m.exec(stderr)[1]).filter((name) => !SMALL.test(name));
  }
  const expectLoads = async (args, libraries) =>
    expect((await loadedBy(...args.split(' '))).sort(), args).toEqual(['commander', ...libraries].sort());

  await expectLoads('--help', []);
  await expectLoads('init p.csv', ['yaml', 'zod']);
  await expectLoads('publish p p.csv', [...SQLITE, 'yaml']);
  await expectLoads('run p.yaml --until-caught-up', [...SQLITE, 'yaml', 'zod', 'rxjs', 'avsc', 'lru-cache']);
  await expectLoads('status p', SQLITE);
  await expectLoads('build p.yaml p.csv', [...SQLITE, 'yaml', 'zod', 'lru-cache', 'birpc']);
  await expectLoads('export p --format csv', [...SQLITE, 'geojson-vt', 'robust-predicates']);
});
