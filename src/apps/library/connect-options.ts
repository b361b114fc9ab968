import type { KafkaOptions } from '../../adapters/kafka/kafka-settings.js';
import type { RegistryOptions } from '../../adapters/registry/registry-settings.js';
import type { StoreOptions } from '../../adapters/stores.js';
import type { EventFormat } from '../../model/ports/services.js';
import type { Logger } from '../../support/logger.js';

/** Says where the servers are, and how to get in. Certificates and keys are the paths of PEM files, and naming one turns TLS on. */
export interface ConnectOptions extends KafkaOptions, StoreOptions, RegistryOptions {
  /** The folder of the embedded log and store. The default is `.tiletide`. */
  data?: string;
  /** The prefix of Tiletide's own topics and groups. The default is `tiletide`. */
  namespace?: string;
  /** The format of tile-changed events and rejects. The default is `json`. */
  events?: EventFormat;
  /** By default warnings and errors go to standard error. */
  logger?: Logger;
  /** The paths of modules, for layers that need one and are given by name. */
  modules?: readonly string[];
}
