import { execFileSync, spawn } from 'node:child_process';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { listFiles } from '../../../src/formats/files/record-files.js';
import { readFiles } from '../../../src/formats/inputs/read-files.js';
import { folderWith, recordingLogger } from '../../support/helpers.js';
import { onPath } from '../../support/programs.js';

/** Reads a file or a folder, and lists its records with what their chunks say of them. */
export async function read(path, hints = {}, logger = recordingLogger()) {
  const found = [];
  const files = await listFiles([path], logger, hints);
  for await (const { file, records, fraction } of readFiles(files, hints, logger)) {
    const { crs, firstItem, positions } = records;
    for (let index = 0; index < records.length; index++) {
      const bytes = records.record(index);
      found.push({ file, bytes, text: `${bytes}`, line: positions[index], crs, firstItem, fraction });
    }
  }
  return found;
}

export const parsed = async (...args) => (await read(...args)).map(({ text }) => JSON.parse(text));

/** Makes a named pipe that gives the bytes of a file once. */
export function pipeOf(path) {
  const pipe = join(folderWith(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  const writer = spawn('sh', ['-c', 'exec cat "$0" > "$1"', path, pipe], { stdio: 'ignore' });
  onTestFinished(() => void writer.kill());
  return pipe;
}

/** Runs a program in a folder. Where it is absent the test is skipped, except in CI. */
export function runIn(cwd, skip, program, ...args) {
  skip(!onPath(program) && process.env.CI !== 'true', `this test needs ${program} on the PATH`);
  return execFileSync(program, args, { cwd, stdio: 'pipe' });
}
