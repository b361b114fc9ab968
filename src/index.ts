export { type LayerSource, type RunOptions, Tiletide } from './tiletide.js';
export type { ConnectOptions } from './connect.js';
export type { ExportOptions } from './export/csv-export.js';
export type { Tile } from './export/tile-json.js';
export type { Definition } from './layer/definition.js';
export type { LayerInput } from './layer/layer-schema.js';
export type { BuildOptions } from './build/file-tiler.js';
export type { RebuildOptions } from './pipeline/rebuild.js';
export type { LayerStatus, LevelStatus } from './pipeline/status.js';
export type { Published, PublishOptions } from './publish/publish.js';
export type { ServeOptions, Server } from './server/server.js';
export type { TileAddress } from './pyramid/tile-id.js';
export {
  CorruptDataError,
  OutageError,
  TiletideError,
  UnknownLayerError,
  UsageError,
} from './support/errors.js';
export type { Logger } from './support/logger.js';
