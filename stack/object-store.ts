// SeaweedFS, from conda-forge, as the S3 server of the tests.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CACHE } from './jars.js';
import { freePort } from './java-process.js';

const VERSION = '4.18';
const START_TIMEOUT_MS = 120_000;
const KEYS = { accessKey: 'tiletide', secretKey: 'only-for-tests' };
const IDENTITIES = [{ name: 'tests', credentials: [KEYS], actions: ['Admin', 'Read', 'List', 'Write'] }];

export const NO_OBJECT_STORE = 'the S3 server is installed by micromamba, which is not on the PATH';

export interface ObjectStore {
  /** AWS's variables for this server. They keep the client from looking for keys anywhere else. */
  variables: Record<string, string>;
  stop: () => Promise<void>;
}

/** Installs the server on first use. Gives undefined if micromamba is missing. */
function installed(): string | undefined {
  const prefix = join(CACHE, `seaweedfs-${VERSION}`);
  const program = join(prefix, 'bin/weed');
  try {
    if (!existsSync(program))
      execFileSync('micromamba', [
        'create',
        '-qy',
        '-p',
        prefix,
        '-c',
        'conda-forge',
        `seaweedfs=${VERSION}`,
      ]);
    return program;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

export async function startObjectStore(): Promise<ObjectStore | undefined> {
  const program = installed();
  if (!program) return undefined;
  const folder = mkdtempSync(join(tmpdir(), 'tiletide-s3-'));
  writeFileSync(join(folder, 'keys.json'), JSON.stringify({ identities: IDENTITIES }));
  const ports = ['s3', 'master', 'volume', 'filer'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);
  const numbers = await Promise.all(ports.map(freePort));
  const flags = [
    ...['-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-master.telemetry=false', '-dir=.'],
    ...[
      '-s3',
      '-s3.config=keys.json',
      '-s3.port.iceberg=0',
      '-master.volumeSizeLimitMB=256',
      '-volume.max=64',
    ],
    ...ports.map((port, index) => `-${port}=${numbers[index]}`),
  ];
  const child = spawn(program, ['server', ...flags], { cwd: folder, stdio: 'ignore' });
  const ended = once(child, 'exit');
  const stop = async (): Promise<void> => {
    child.kill('SIGKILL');
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };

  const endpoint = `http://127.0.0.1:${numbers[0]}`;
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await fetch(`${endpoint}/status`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop();
      throw new Error(`${program} did not start`);
    }
    await sleep(200);
  }
  const variables = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_ACCESS_KEY_ID: KEYS.accessKey,
    AWS_SECRET_ACCESS_KEY: KEYS.secretKey,
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  return { variables, stop };
}
