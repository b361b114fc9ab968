import { count, max, mean, min, sum } from '../../src/core/aggregate/basic.js';
import { stats } from '../../src/core/aggregate/stats.js';

/** The aggregates of one number that have no settings. */
export const AGGREGATES = { count, sum, min, max, mean, stats };
