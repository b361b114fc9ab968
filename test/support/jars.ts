import { spawnSync } from 'node:child_process';

const answers = (command) => spawnSync(command, ['-version'], { stdio: 'ignore' }).status === 0;

/** For the suites that arrange servers of their own, which they do from jars on either route. */
export function hasJava() {
  if (answers('java') && answers('mvn')) return true;
  if (process.env.CI === 'true') throw new Error('CI must run every test, but Java 17 or Maven is missing');
  console.warn('Skipping the tests that start their own servers: they need Java 17 and Maven.');
  return false;
}
