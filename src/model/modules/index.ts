export type { Word } from '../../core/aggregate/aggregate.js';
export type { BinAggregate, DeclaredFields, FinishedTile, TilingModule } from './api.js';
export { checkMergeLaws } from './merge-laws.js';
