import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from '../src/apps/library/connect.js';
import type { Services } from '../src/model/ports/services.js';
import { NO_ROUTE, type Stack, startDisposableStack } from '../stack/stack.js';

export type ClusterOptions = Record<'kafka' | 'cassandra' | 'registry' | 'namespace', string>;

export interface Cluster {
  options: ClusterOptions;
  services: Services;
}

/** What the parts of one benchmark run share. The servers start when a part first needs them. */
export class Setting {
  readonly folder = mkdtempSync(join(tmpdir(), 'tiletide-bench-'));
  private stack?: Stack;
  private started?: Cluster;

  constructor(
    readonly points: number,
    readonly runs: number,
    /** Another built checkout of Tiletide, to compare with. */
    readonly against?: string,
  ) {}

  async cluster(): Promise<Cluster> {
    if (this.started) return this.started;
    this.stack = await startDisposableStack();
    if (!this.stack) throw new Error(NO_ROUTE);
    const { addresses } = this.stack;
    const namespace = uniqueName('bench');
    const options = { ...addresses, cassandra: `${addresses.cassandra}/${namespace}`, namespace };
    return (this.started = { options, services: await connect(options) });
  }

  /** Writes the file of a layer with a new name. By default it counts points. */
  layer(keys: object = {}): { name: string; file: string } {
    const name = uniqueName('layer');
    const file = join(this.folder, `${name}.json`);
    writeFileSync(file, JSON.stringify({ name, x: 'lon', y: 'lat', levels: '0-12', ...keys }));
    return { name, file };
  }

  async close(): Promise<void> {
    await this.started?.services.log.close();
    await this.started?.services.store.close();
    await this.stack?.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

export function uniqueName(prefix: string): string {
  return `${prefix}_${randomBytes(4).toString('hex')}`;
}
