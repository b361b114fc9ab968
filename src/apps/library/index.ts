export { Tiletide } from './tiletide.js';
export type { ConnectOptions } from './connect-options.js';
export type { KafkaToken, KafkaTokenProvider } from '../../adapters/kafka/token-provider.js';
export type { LayerSource } from './layer-sources.js';
export type { LayerInput } from '../../model/layer/layer-schema.js';
export type { LayerStatus } from '../../read/query/status.js';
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
