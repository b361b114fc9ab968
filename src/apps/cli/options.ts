// The options that several commands share.
import { type Command, Option } from 'commander';
import type * as Actions from './actions.js';
import * as parse from './arguments.js';

export const MOST_PARTITIONS = 1024;

export type AddCommand = (
  usage: string,
  summary: string,
  action: keyof typeof Actions,
  parent?: Command,
) => Command;

export const partitionsOption = (): Option =>
  new Option(
    '--partitions <n>',
    "partitions of a new layer's partials, which is the most workers that can merge it (default: 8)",
  ).argParser(parse.wholeNumber(1, MOST_PARTITIONS));
export const cacheOption = (): Option =>
  new Option('--cache <size>', 'memory for cached tiles and waiting partials (default: 320MiB)').argParser(
    parse.memorySize,
  );
export const idMemoryOption = (): Option =>
  new Option(
    '--id-memory <size>',
    'memory for the ids of entities, unique and tracks (default: up to 1GiB)',
  ).argParser(parse.memorySize);
export const windowOption = (): Option =>
  new Option('--window <time>', 'how long records gather before they are binned (default: 250ms)').argParser(
    parse.windowLength,
  );

export const defaultsOption = (): Option =>
  new Option('-d, --defaults <base.bd>', 'a base file of Aperture jobs (repeatable)').argParser(
    parse.repeated,
  );
export const topicOption = (): Option =>
  new Option('--topic <topic>', 'the topic that Aperture jobs stream from (default: named like the layer)');
export const moduleOption = (): Option =>
  new Option('--module <path>', 'the module of a layer that is given by name (repeatable)').argParser(
    parse.repeated,
  );

const MOST_THREADS = 64;

export const threadsOption = (description: string): Option =>
  new Option('--threads <n>', description).argParser(parse.wholeNumber(1, MOST_THREADS));
