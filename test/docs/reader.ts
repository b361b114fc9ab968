import { spawn } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../stack/java-process.js';
import { MAIN } from '../support/command.js';
import { folderWith } from '../support/helpers.js';

/** Commands that go on until they are stopped. */
const LASTING = /tiletide (serve|demo|run(?!.*--until-caught-up))/;
const SERVING = /tiletide (serve|demo)|--port/;

/** Somebody who follows the manual, in a folder with the package and the examples, on a port of their own. */
export async function newReader() {
  const folder = folderWith({
    'bin/tiletide': `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`,
    'bin/npx': '#!/bin/sh\nexec "$@"\n',
    '.curlrc': 'fail\nsilent\nshow-error\nnoproxy = "*"\n',
    'package.json': '{"type": "module"}',
  });
  for (const program of readdirSync(join(folder, 'bin'))) chmodSync(join(folder, 'bin', program), 0o755);
  mkdirSync(join(folder, 'node_modules'));
  for (const path of ['examples', 'node_modules/vega-datasets', 'node_modules/us-atlas'])
    symlinkSync(resolve(path), join(folder, path));
  symlinkSync(resolve('.'), join(folder, 'node_modules/tiletide'));
  const port = await freePort();
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('TILETIDE_'));
  const env = {
    ...Object.fromEntries(inherited),
    PATH: `${folder}/bin:${process.env.PATH}`,
    CURL_HOME: folder,
  };
  let stopLasting = async () => {};

  function start(line) {
    const child = spawn('bash', ['-o', 'pipefail', '-c', line], { cwd: folder, env, detached: true });
    const job = { output: '', status: undefined };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (job.output += text));
    job.done = new Promise((done) => child.on('close', (status) => done((job.status = status))));
    job.signal = (name) => job.status === undefined && process.kill(-child.pid, name);
    onTestFinished(() => (job.signal('SIGKILL'), job.done));
    return job;
  }

  /** Types a line, and returns what it printed. A lasting command takes the place of the one before. */
  async function type(written) {
    const line = written.replace(/ +#.*/, '').replaceAll('8080', port);
    if (line.endsWith('&')) return start(line.slice(0, -1)).output;
    if (!LASTING.test(line)) {
      const job = start(line);
      expect(await job.done, `${line}\n${job.output}`).toBe(0);
      return job.output;
    }
    await stopLasting();
    const job = start(SERVING.test(line) && !line.includes('--port') ? `${line} --port ${port}` : line);
    const ready = line.includes('serve') ? 'Serving on' : ': reading';
    await expect.poll(() => job.output.includes(ready) || job.status !== undefined).toBe(true);
    expect(job.status, `${line}\n${job.output}`).toBeUndefined();
    stopLasting = async () => {
      stopLasting = async () => {};
      job.signal('SIGINT');
      expect(await job.done, `${line}\n${job.output}`).toBe(0);
    };
    return job.output;
  }

  return {
    folder,
    url: `http://127.0.0.1:${port}`,
    type,
    save(name, contents) {
      mkdirSync(join(folder, name, '..'), { recursive: true });
      writeFileSync(join(folder, name), contents);
    },
    leave: () => stopLasting(),
  };
}
