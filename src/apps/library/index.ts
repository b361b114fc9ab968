export { Tiletide } from './tiletide.js';
export type { ConnectOptions } from './connect-options.js';
export type { KafkaToken, KafkaTokenProvider } from '../../adapters/kafka/token-provider.js';
export type { LayerSource } from './layer-sources.js';
export type { LayerInput } from '../../model/layer/layer-schema.js';
export type { DimensionStatus, LayerStatus } from '../../read/query/status.js';
export type { DimensionValue, OtherValue } from '../../model/state/dictionaries.js';
export type { BreakdownOptions, BreakdownRow } from '../../read/query/breakdown.js';
export type { EntityCollection, EntityFeature, EntityQuery } from '../../read/query/entities.js';
export type { ZoneCrossing } from '../../model/topics/zone-crossings.js';
export type { GroupStatistics } from '../../read/query/statistics.js';
export type { DimensionOptions } from '../../read/query/value-groups.js';
export type { BinGroup } from '../../read/encode/tile-groups.js';
export type { Diagnosis } from '../../commands/admin/doctor.js';
export type { LogSize } from '../../model/ports/log.js';
export type { Tile } from '../../read/encode/tile-json.js';
export type { Server } from '../server/listen.js';
export type { Logger } from '../../support/logger.js';
export type { Progress } from '../../support/task.js';
export {
  CorruptDataError,
  OutageError,
  TiletideError,
  UnknownLayerError,
  UsageError,
} from '../../support/errors.js';
