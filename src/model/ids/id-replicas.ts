import { LRUCache } from 'lru-cache';
import type { Generation } from '../catalog/generation.js';
import type { Services } from '../ports/services.js';
import { IdMemory, type IdMemoryOptions } from './id-memory.js';
import { IdReplica } from './id-replica.js';

const IDLE_MS = 5 * 60_000;
const MOST_REPLICAS = 100;

/** Makes a generation's replica when it is first asked for, and frees it once it has gone unused for some minutes. */
export class IdReplicas {
  private readonly replicas: LRUCache<string, IdReplica>;
  private readonly memory: IdMemory;

  constructor(
    private readonly services: Services,
    { idMemoryBytes }: IdMemoryOptions = {},
  ) {
    this.memory = new IdMemory(services.logger, idMemoryBytes);
    this.replicas = new LRUCache({
      max: MOST_REPLICAS,
      ttl: IDLE_MS,
      ttlAutopurge: true,
      dispose: (replica): void => void replica.close(),
    });
  }

  of(generation: Generation): IdReplica {
    const replica = this.replicas.get(generation.id) ?? new IdReplica(this.services, generation, this.memory);
    // Setting it again starts its time anew.
    this.replicas.set(generation.id, replica);
    return replica;
  }

  close(): void {
    this.replicas.clear();
  }
}
