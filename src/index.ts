export { type ModuleOptions, type RunOptions, Tiletide } from './tiletide.js';
export type { LayerSource } from './layer-sources.js';
export type { JobOptions } from './aperture/job.js';
export type { ImportOptions } from './ingest/import-options.js';
export type { FileExportOptions, FileFormat } from './layer-exports.js';
export type { CopyOptions } from './admin/copy-layer.js';
export type { PruneOptions } from './admin/manage-layers.js';
export type { RejectsOptions } from './admin/recent-rejects.js';
export type { CatalogEntry } from './catalog/catalog.js';
export type { ConnectOptions } from './connect-options.js';
export type { ExportOptions } from './export/selection.js';
export type { Tile, TileOptions } from './export/tile-json.js';
export type { Definition } from './layer/definition.js';
export type { LayerInput } from './layer/layer-schema.js';
export type { BuildOptions } from './build/file-tiler.js';
export type { Reject } from './pipeline/rejects.js';
export type { RebuildOptions } from './replay/rebuild.js';
export type { Verification, VerifyOptions } from './replay/verify.js';
export type { LayerStatus, LevelStatus } from './pipeline/status.js';
export type { Published, PublishOptions } from './publish/publish.js';
export type { Statistics } from './query/statistics.js';
export type { Areas, SummariseOptions, ZoneSummary } from './query/summarise.js';
export type { Server } from './server/listen.js';
export type { ServeOptions } from './server/server.js';
export type { MetricsOptions } from './server/worker-server.js';
export type { TileAddress } from './pyramid/tile-id.js';
export {
  CorruptDataError,
  OutageError,
  TiletideError,
  UnknownLayerError,
  UsageError,
} from './support/errors.js';
export type { Logger } from './support/logger.js';
