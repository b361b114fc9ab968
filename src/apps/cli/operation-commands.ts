// The commands that administer the log and the store, and their options.
import type { Command } from 'commander';
import * as parse from './arguments.js';
import type { AddCommand } from './options.js';

export function addOperationCommands(program: Command, command: AddCommand): void {
  command(
    'doctor',
    'check the servers against the conditions of the guarantee, and say what to change',
    'doctor',
  )
    .option('--topic <topic>', 'also check this topic of points (repeatable)', parse.repeated)
    .option('--json', 'print JSON');

  command(
    'datacenter',
    "show the Cassandra data centre that may write, or make it this process's",
    'datacenter',
  ).option(
    '--take-over',
    'let only this data centre write from now on; stop all workers and repair it first',
  );

  const topics = program.command('topics').description('show and limit the size of the embedded log');
  command('list', "list the embedded log's topics, with their sizes and limits", 'listTopics', topics).option(
    '--json',
    'print JSON',
  );
  command(
    'limit <topic>',
    "drop a topic's oldest records past a size or an age, even unread",
    'limitTopic',
    topics,
  )
    .option('--size <size>', 'such as 500MiB or 2GiB, or none', parse.orNone(parse.memorySize))
    .option('--age <time>', 'such as 12h or 7d, or none', parse.orNone(parse.duration));
}
