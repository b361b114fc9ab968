import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { commandIn } from '../support/command.js';
import { expectPostalTiles } from '../support/postal-job.js';
import { POSTAL_CODES } from '../support/reference.js';
import { clusterOptions, skipWithoutServers, unique } from '../support/servers.js';
import { exec, prebuildsIn, projectWith, repositoryIn } from './install.js';

const INSTALL_MS = 900_000;
const PROGRAM = `
import { Tiletide, type LayerInput } from 'tiletide';
import { checkMergeLaws } from 'tiletide/custom';
import type { LiveLayer } from 'tiletide/live';
import { focalSum, fromRows, square, toRows } from 'tiletide/raster';

const layer: LayerInput = { name: 'p', x: 'x', y: 'y', levels: 0 };
// @ts-expect-error The types are not all any.
const wrong: [LayerInput, LiveLayer] = [{ name: 'p', x: true }, 1];
const tiletide = await Tiletide.open({ data: 'library-data' });
await tiletide.publish('p', [{ x: 10, y: 50 }]);
await tiletide.run([layer], { untilCaughtUp: true });
const { bins } = await tiletide.tile('p', { z: 0, x: 0, y: 0 });
await tiletide.close();
console.log(JSON.stringify([bins, toRows(focalSum(fromRows([[1, 2]]), square(1))), typeof checkMergeLaws]));
`;

const scratch = mkdtempSync(join(tmpdir(), 'tiletide-package-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));
const openPage = useBrowser();

async function tarball() {
  const packed = await exec('.', 'npm', ['pack', '--silent', '--pack-destination', scratch]);
  return join(scratch, packed.trim().split('\n').at(-1));
}

const gitUrl = async () => `git+file://${await repositoryIn(join(scratch, 'repository'))}`;

describe.each([
  ['a tarball', tarball],
  ['a git URL', gitUrl],
])('installed from %s', (_, dependency) => {
  let project;
  const installed = (options) => commandIn(project, options, join(project, 'node_modules/.bin/tiletide'));
  beforeAll(async () => {
    const settings = await prebuildsIn(join(scratch, `${dependency.name}-prebuilds`));
    project = await projectWith(join(scratch, dependency.name), await dependency(), settings);
  }, INSTALL_MS);

  test('it holds the product alone, and its command is on the path', async () => {
    const own = readdirSync(join(project, 'node_modules/tiletide')).filter((name) => name !== 'node_modules');
    expect(own).toEqual([
      'LICENSE',
      'README.md',
      'dist',
      'docs',
      'examples',
      'package.json',
      'schemas',
      'topics',
    ]);
    expect(await exec(project, 'npx', ['--no', '--', 'tiletide', '--help'])).toContain('Usage: tiletide');
  });

  test('the demo fills the dashboard', async () => {
    const { output } = installed().start('demo', '--port', '0');
    await expect.poll(() => output.stdout).toContain('Serving on');
    const { text } = await openPage(/http\S+/.exec(output.stdout)[0]);
    await expect.poll(() => text('accepted')).toBe('300');
    await expect.poll(() => text('level')).toMatch(/^Level/);
    await expect.poll(() => text('connection')).toBe('Live');
  });

  test('a typed program compiles against its exports, and runs', async () => {
    writeFileSync(join(project, 'program.ts'), PROGRAM);
    const types = ['--typeRoots', resolve('node_modules/@types'), '--types', 'node', '--skipLibCheck'];
    await exec(project, resolve('node_modules/.bin/tsc'), [
      'program.ts',
      '--strict',
      '--module',
      'nodenext',
      ...types,
    ]);
    expect(JSON.parse(await exec(project, process.execPath, ['program.js']))).toEqual([
      [[135, 86, 1]],
      [[3, 3]],
      'function',
    ]);
  });

  describe('on Kafka, Cassandra and a registry', () => {
    skipWithoutServers();

    test('a layer is drafted from a topic of Avro, and tiled exactly', async () => {
      const command = installed(clusterOptions());
      const topic = unique('codes');
      await command.ok('publish', topic, resolve(POSTAL_CODES), '--as', 'avro');
      const draft = await command.ok('init', '--topic', topic, '--name', 'postal', '--out', '-');
      writeFileSync(join(project, 'postal.yaml'), draft.replace(/^levels: .*/m, 'levels: 0-12'));
      await command.ok('run', 'postal.yaml', '--until-caught-up');
      await expectPostalTiles(command);
    });
  });
});
