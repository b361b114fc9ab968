import { accessSync, constants, existsSync, statfsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { formatBytes } from '../../support/counts.js';
import { Findings } from '../../support/finding.js';
import type { Database } from './database.js';

const LOW_SPACE_BYTES = 2 ** 30;

/** Checks that the file of the embedded log or store can be written and opened, and that its disk has space. */
export function examineFile(service: 'log' | 'store', database: Database): Findings {
  const findings = new Findings(service);
  let nearest = resolve(database.path);
  while (!existsSync(nearest)) nearest = dirname(nearest);
  try {
    accessSync(nearest, constants.W_OK);
  } catch {
    findings.problem(
      'rights',
      `${nearest} cannot be written`,
      'give this user the right, or pass another --data',
    );
  }
  if (database.exists) database.all('SELECT 1 FROM sqlite_schema LIMIT 1');
  findings.ok(
    'connection',
    `${database.path} ${database.exists ? `takes ${formatBytes(database.bytes)}` : 'will be created'}`,
  );
  const { bavail, bsize } = statfsSync(nearest);
  if (bavail * bsize < LOW_SPACE_BYTES)
    findings.warning(
      'space',
      `its disk has ${formatBytes(bavail * bsize)} free`,
      'free some space; work waits while it is full',
    );
  return findings;
}
