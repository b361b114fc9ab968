import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../../stack/java-process.js';
import { commandIn } from '../../support/command.js';
import { folderWith } from '../../support/helpers.js';

const FILES = {
  'p.yaml': 'name: p\nx: x\ny: y\nlevels: 0-1\n',
  'stats.yaml':
    'name: s\nx: x\ny: y\nlevels: 0\nbins: 2\nprojection: { type: linear, bounds: auto }\nvalue: { aggregate: stats, field: v }\n',
  'wrong.yaml': 'name: p\nx: x\ny: y\nlevels: many\n',
  'p.csv': 'x,y\n10,50\n10,50\n0,90\n',
  'polar.csv': 'x,y\n0,90\n',
};

test('build, status and export put results on standard output and the rest on standard error', async () => {
  const folder = folderWith(FILES);
  const command = commandIn(folder);
  const built = await command.run('build', 'p.yaml', 'p.csv');
  expect(built).toMatchObject({
    status: 0,
    stdout: 'p: 2 accepted, 1 rejected (1 out-of-bounds), 2 tiles\n',
  });
  expect(built.stderr).toContain('p.csv:4: out-of-bounds');
  expect(await command.status('p')).toMatchObject({
    name: 'p',
    accepted: 2,
    rejected: 1,
    filtered: 0,
    lag: 0,
    levels: { 0: { min: 2, max: 2, tiles: 1 } },
  });
  expect(await command.ok('status')).toMatch(/^layer .*\np +\(static\) +0-1 +2 +1 +0 +2\n$/);
  expect(await command.ok('export', 'p', '--format', 'csv')).toBe(
    'z,x,y,col,row,value\n0,0,0,135,86,2\n1,1,0,14,173,2\n',
  );
  await command.ok(
    'export',
    'p',
    '--format',
    'csv',
    '--levels',
    '1',
    '--bbox',
    '-20,0,20,60',
    '--out',
    'out.csv',
  );
  expect(readFileSync(join(folder, 'out.csv'), 'utf8')).toBe('z,x,y,col,row,value\n1,1,0,14,173,2\n');
});

test('standard input can be fitted, and stats export a column for each output', async () => {
  const command = commandIn(folderWith(FILES));
  const { child, done } = command.start('build', 'stats.yaml', '-', '--data', 'elsewhere');
  child.stdin.end('x,y,v\n0,0,1\n0,0,2\n8,8,0.1\n');
  expect(await done).toMatchObject({ status: 0 });
  expect(await command.ok('--data', 'elsewhere', 'export', 's', '--format', 'csv')).toBe(
    'z,x,y,col,row,count,sum,min,max,mean,variance\n0,0,0,0,1,2,3,1,2,1.5,0.25\n0,0,0,1,0,1,0.1,0.1,0.1,0.1,0\n',
  );
});

test.each([
  [['build', 'wrong.yaml', 'p.csv'], 2, 'wrong.yaml:4: levels is "many"; expected levels'],
  [['build', 'p.yaml'], 2, 'name the files to build from'],
  [['frobnicate'], 2, 'unknown command'],
  [['run', 'p.yaml', '--window', '250'], 2, 'such as 250ms'],
  [['run', '--role', 'boss'], 2, 'binner, tracker, merger, metadata'],
  [['export', 'p', '--format', 'csv', '--bbox', '1,2,3'], 2, 'W,S,E,N'],
  [['status', '--cassandra', '127.0.0.1:9042'], 2, 'expected HOST:PORT[,...]/KEYSPACE'],
  [['build', 'p.yaml', 'absent.csv'], 1, 'absent.csv: no such file or directory'],
  [['build', 'p.yaml', 'polar.csv'], 1, 'every record was rejected (1 out-of-bounds)'],
  [['status', 'nothing\x1b[2J'], 1, 'no layer is named "nothing\\u001b[2J"'],
  [['export', 'nothing', '--format', 'csv', '--out', 'out.csv'], 1, 'no layer is named "nothing"'],
])('%j exits with %i and one clear message', async (args, status, message) => {
  const folder = folderWith(FILES);
  const result = await commandIn(folder).run(...args);
  expect(result).toMatchObject({ status, stdout: '' });
  expect(result.stderr).toContain(message);
  expect(result.stderr).not.toMatch(/\n\s+at /);
  expect(readdirSync(folder).filter((name) => name.startsWith('out'))).toEqual([]);
});

test.each(['SIGINT', 'SIGTERM'])('%s finishes the open window and exits with 0', async (signal) => {
  const command = commandIn(folderWith(FILES));
  await command.ok('publish', 'p', 'p.csv');
  const worker = command.start('run', 'p.yaml', '--window', '10m');
  await expect.poll(() => worker.output.stderr).toContain('p: reading');
  expect(await command.status('p')).toMatchObject({ accepted: 0, lag: 3 });
  worker.child.kill(signal);
  expect(await worker.done).toMatchObject({ status: 0 });
  expect(await command.status('p')).toMatchObject({
    accepted: 2,
    rejected: 1,
    lag: 0,
    levels: { 1: { max: 2 } },
  });
});

test('with its servers down, status fails at once, and run waits and says why', async () => {
  const nobody = `127.0.0.1:${await freePort()}`;
  const command = commandIn(folderWith(FILES));
  expect(await command.run('status', '--cassandra', `${nobody}/k`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`Cassandra at ${nobody} does not answer`),
  });
  const worker = command.start('run', 'p.yaml', '--kafka', nobody);
  await expect
    .poll(() => worker.output.stderr)
    .toMatch(/Kafka at .* does not answer: .*ECONNREFUSED.*waiting to try again/);
  worker.child.kill('SIGTERM');
  expect(await worker.done).toMatchObject({ status: 0 });
});

test('a signal ends a worker whose store accepts connections and never answers', async () => {
  const sockets = [];
  const mute = createServer((socket) => sockets.push(socket.on('error', () => {}).resume()));
  await new Promise((resolve) => mute.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void mute.close());
  const worker = commandIn(folderWith(FILES)).start(
    'run',
    'p.yaml',
    '--cassandra',
    `127.0.0.1:${mute.address().port}/k`,
  );
  await expect.poll(() => sockets.length).toBe(1);
  worker.child.kill('SIGTERM');
  expect(await worker.done).toMatchObject({ status: 0, stderr: 'stopping; signal again to quit at once\n' });
  expect(sockets).toHaveLength(1);
});
