// The commands and their options. It imports nothing heavy, so that --help answers at once.
import { Command, Option } from 'commander';
import { STORES } from '../../adapters/stores.js';
import { readManifest } from '../../support/manifest.js';
import * as parse from './arguments.js';
import { addLayerCommands } from './layer-commands.js';
import { addOperationCommands } from './operation-commands.js';
import {
  type AddCommand,
  cacheOption,
  defaultsOption,
  idMemoryOption,
  moduleOption,
  MOST_PARTITIONS,
  partitionsOption,
  threadsOption,
  topicOption,
  windowOption,
} from './options.js';
import { logAsJson } from './terminal.js';
import { addTransferCommands } from './transfer-commands.js';

const MOST_CONNECTIONS = 1_000_000;

const SERVER_OPTIONS: [flags: string, description: string][] = [
  ['--config <file>', 'settings for the servers, with TLS and passwords, as YAML or JSON'],
  ['--data <dir>', 'folder of the embedded log and store (default: .tiletide)'],
  ['--kafka <host:port,...>', 'use Kafka as the log'],
  ...STORES.map(({ name, flag }): [string, string] => [`--${name} ${flag.argument}`, flag.description]),
  ['--registry <url>', 'schema registry, for Avro and Protobuf'],
  ['--namespace <prefix>', "prefix of Tiletide's own topics and groups (default: tiletide)"],
  ['--events <json|avro>', 'format of tile-changed events, rejects and zone crossings (default: json)'],
];

function withServing(command: Command, defaultPort: string): Command {
  return command
    .option(
      '--port <n>',
      `port to serve on; 0 takes a free one (${defaultPort})`,
      parse.wholeNumber(0, 65535),
    )
    .option('--host <address>', 'address to serve on (default: 127.0.0.1)')
    .addOption(new Option('--token <secret>', 'required for publishing over HTTP').env('TILETIDE_TOKEN'))
    .addOption(new Option('--read-token <secret>', 'required for reading').env('TILETIDE_READ_TOKEN'))
    .option('--cors <origins>', 'the only origins whose pages may read (default: all)', parse.list)
    .option(
      '--basemap <source>',
      'a MapLibre style, a PMTiles file, or raster tiles with {z}/{x}/{y} (default: outlines)',
    )
    .option(
      '--max-connections <n>',
      'further ones get a 503 (default: 20000)',
      parse.wholeNumber(1, MOST_CONNECTIONS),
    )
    .option('--tile-cache <size>', 'memory for tiles that are served (default: 256MiB)', parse.memorySize)
    .addOption(idMemoryOption());
}

export function createProgram(signal: AbortSignal): Command {
  const { version, description } = readManifest();
  const program = new Command('tiletide')
    .description(description)
    .version(version)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true });
  for (const [flags, text] of SERVER_OPTIONS) {
    const option = new Option(flags, text);
    program.addOption(option.env(`TILETIDE_${option.name().toUpperCase()}`));
  }

  program
    .addOption(
      new Option('--log-format <text|json>', 'format of progress and logs (default: text)')
        .argParser(parse.logFormat)
        .env('TILETIDE_LOG_FORMAT'),
    )
    .hook('preAction', () => logAsJson(program.opts().logFormat === 'json'));

  const command: AddCommand = (usage, summary, action, parent = program) =>
    parent
      .command(usage)
      .description(summary)
      .action(async function (...args: unknown[]) {
        const { module: modules } = this.opts<{ module?: string[] }>();
        await (await import('./invoke.js')).invoke(action, args, program.opts(), modules, signal);
      });

  withServing(
    command('demo', "stream a simulated fleet and the world's cities, and serve the live map", 'demo'),
    'default: 8080',
  ).option('--rate <n>', 'cities a second', parse.rate, 1500);

  command(
    'init [files...]',
    'sample files or a topic, and write a layer file with likely fields and levels',
    'init',
  )
    .option('--topic <topic>', 'sample this topic in place of files')
    .option('--name <name>', "name of the layer (default: the file's or the topic's)")
    .option('--out <path>', 'layer file to write; - is standard output (default: NAME.yaml)')
    .option('--proto <file>', '.proto file of Protobuf that has no schema in a registry')
    .option('--message <name>', 'message in that file, such as FeedMessage')
    .option('--columns <names>', 'column names for CSV without a header, such as id,lon,lat', parse.list);

  command(
    'build <layer> [files...]',
    'tile files or folders (- is standard input), or run Aperture jobs; replaces the layer when done',
    'build',
  )
    .addOption(defaultsOption())
    .addOption(cacheOption())
    .addOption(idMemoryOption())
    .addOption(threadsOption('threads that tile (default: one for each core, up to 4)'));

  command('publish <topic> <files...>', "send files' records to a topic", 'publish')
    .addOption(
      new Option('--as <format>', 'format of the messages')
        .choices(['json', 'avro', 'csv', 'text', 'protobuf'])
        .default('json'),
    )
    .option('--rate <n>', 'records a second (default: as fast as possible)', parse.rate)
    .option('--columns <names>', 'column names for CSV without a header, such as id,lon,lat', parse.list)
    .addOption(new Option('--decimal <mark>', 'decimal mark of CSV (default: detected)').choices(['.', ',']))
    .option('--encoding <name>', 'encoding of the files, such as windows-1250 (default: detected)')
    .option(
      '--partitions <n>',
      'partitions of the topic, if it is created (default: 4)',
      parse.wholeNumber(1, MOST_PARTITIONS),
    );

  withServing(
    command('run [layers...]', 'keep layers current: layer files, names, or every streaming layer', 'run'),
    'default: no serving',
  )
    .addOption(
      new Option('--metrics-port <n>', 'serve only /metrics, /healthz and /readyz, on this port')
        .argParser(parse.wholeNumber(0, 65535))
        .conflicts('port'),
    )
    .option('--until-caught-up', 'stop once all that the topics hold now is in the tiles')
    .addOption(windowOption())
    .option(
      '--role <role>',
      'do only this: binner, tracker, merger or metadata (repeatable)',
      parse.someOf(['binner', 'tracker', 'merger', 'metadata']),
    )
    .addOption(cacheOption())
    .addOption(partitionsOption())
    .addOption(defaultsOption())
    .addOption(topicOption())
    .addOption(moduleOption());

  withServing(command('serve', 'serve tiles, events and the dashboard', 'serve'), 'default: 8080').addOption(
    moduleOption(),
  );

  command('add <layer>', "store a layer file's definition in the catalog", 'add')
    .addOption(partitionsOption())
    .addOption(defaultsOption())
    .addOption(topicOption());

  command('status [name]', 'show the counts, lag and levels of a layer, or list all layers', 'status').option(
    '--json',
    'print JSON',
  );

  addTransferCommands(command);
  addLayerCommands(program, command);
  addOperationCommands(program, command);
  return program;
}
