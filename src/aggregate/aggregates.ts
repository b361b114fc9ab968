import { count, max, mean, min, sum } from './basic.js';
import { stats } from './stats.js';

/** The aggregates that a layer file can name. */
export const AGGREGATES = { count, sum, min, max, mean, stats };

export type AggregateName = keyof typeof AGGREGATES;
