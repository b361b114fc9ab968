// The commands that replay, check and manage layers, and their options.
import { type Command, Option } from 'commander';
import { STORES } from '../../adapters/stores.js';
import * as parse from './arguments.js';
import {
  type AddCommand,
  cacheOption,
  defaultsOption,
  idMemoryOption,
  moduleOption,
  partitionsOption,
  topicOption,
} from './options.js';

const MOST_REJECTS = 100_000;

export function addLayerCommands(program: Command, command: AddCommand): void {
  command(
    'rebuild <layer>',
    'replay the topic into a new generation of a layer file or name, and switch to it',
    'rebuild',
  )
    .addOption(
      new Option('--from-time <time>', 'start at this time, such as 2026-03-01T12:00Z')
        .argParser(parse.instant)
        .conflicts('fromOffsets'),
    )
    .option(
      '--from-offsets <partition:offset,...>',
      'start at these offsets, and other partitions at 0',
      parse.offsets,
    )
    .option('--allow-missing-history', 'go on although some of what is to be replayed has expired')
    .addOption(cacheOption())
    .addOption(idMemoryOption())
    .addOption(partitionsOption())
    .addOption(defaultsOption())
    .addOption(topicOption())
    .addOption(moduleOption());

  command('verify <name>', 'recompute a layer from its topic, and name the tiles that differ', 'verify')
    .option('--json', 'print JSON')
    .addOption(cacheOption())
    .addOption(idMemoryOption())
    .addOption(moduleOption());

  command(
    'rejects [name]',
    'show the latest rejected records of a layer, or of all, with their reasons',
    'rejects',
  )
    .option('--limit <n>', 'how many (default: 20)', parse.wholeNumber(1, MOST_REJECTS))
    .option('--json', 'print JSON, with whole records in base64');

  const layers = program
    .command('layers')
    .description('list, copy, rename, delete, roll back and prune layers');
  command('list', 'list the layers and their generations', 'listLayers', layers).option(
    '--json',
    'print JSON',
  );
  const copy = command(
    'copy <name> <new-name>',
    'make a static snapshot of a layer, here or in another store',
    'copyLayer',
    layers,
  )
    .option('--to-data <dir>', 'copy it into the embedded store in this folder')
    .option('--to-config <file>', 'copy it into the store that these settings name');
  for (const { name, flag } of STORES)
    copy.option(`--to-${name} ${flag.argument}`, 'copy it into this store');
  command('rename <name> <new-name>', 'give a layer another name', 'renameLayer', layers);
  command(
    'delete <name>',
    'delete a layer with all its generations, and leave its topic',
    'deleteLayer',
    layers,
  );
  command('rollback <name>', 'serve the generation before the last switch again', 'rollBack', layers);
  command('prune [name]', 'delete the previous generation of a layer, or of all', 'prune', layers).option(
    '--unfinished',
    'also give up builds and rebuilds that have not finished',
  );
}
