// Every command and option, as `--help` has them.
import type { Command, Option } from 'commander';
import { createProgram } from '../../src/apps/cli/program.js';

const INTRODUCTION = `# Command reference

Generated from the code by \`npm run docs\`. [Commands and library](../commands.md) explains what they share.`;

function optionTable(command: Command): string[] {
  const help = command.createHelp();
  const row = (option: Option): string =>
    ['', `\`${option.flags}\``, help.optionDescription(option) + (option.mandatory ? '; required' : ''), '']
      .map((cell) => cell.replaceAll('|', '\\|'))
      .join('|');
  const rows = command.options.map(row);
  return rows.length > 0 ? [['|Option|Meaning|', '|-|-|', ...rows].join('\n')] : [];
}

function sections(command: Command, path: string[]): string[] {
  if (command.commands.length > 0)
    return command.commands.flatMap((child) => sections(child, [...path, child.name()]));
  const sentence = command.description().replace(/^./, (first) => first.toUpperCase());
  const usage = ['tiletide', ...path, command.usage()].join(' ');
  return [`## ${path.join(' ')}`, `\`${usage}\``, `${sentence}.`, ...optionTable(command)];
}

export function commandReference(): string {
  const program = createProgram(new AbortController().signal);
  return [INTRODUCTION, '## Every command', ...optionTable(program), ...sections(program, [])].join('\n\n');
}
