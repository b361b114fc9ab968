import type { IdReplicas } from '../../model/ids/id-replicas.js';
import type { Services } from '../../model/ports/services.js';
import type { SpreadFinder } from '../../read/query/spreads.js';
import type { ChangeFeed } from './change-feed.js';
import type { LayerDirectory } from './layer-directory.js';
import type { Metrics } from './metrics.js';
import type { TileCache } from './tile-cache.js';
import type { Watches } from './watches.js';

/** The state that the routes share. None of it needs to outlive the process. */
export interface ServerContext {
  services: Services;
  feed: ChangeFeed;
  layers: LayerDirectory;
  cache: TileCache;
  watches: Watches;
  spreads: SpreadFinder;
  replicas: IdReplicas;
  metrics: Metrics;
}

/** An error with an explicit HTTP status, for cases where the kind of error does not imply the status. */
export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}
