#!/usr/bin/env node
import { CommanderError } from 'commander';
import { TiletideError, UsageError } from '../../support/errors.js';
import { createProgram } from './program.js';
import { clearProgress, terminal } from './terminal.js';

const FAILURE = 1;
const WRONG_CALL = 2;
/** Signals within this time count as one, because a Ctrl-C can arrive from the terminal and again from npm. */
const ECHO_MS = 500;
const LINGER_MS = 1000;

const interrupted = new AbortController();
let interruptedAt = Infinity;

function onSignal(): void {
  if (performance.now() - interruptedAt > ECHO_MS) process.exit(FAILURE);
  if (interrupted.signal.aborted) return;
  interruptedAt = performance.now();
  terminal.info('stopping; signal again to quit at once');
  interrupted.abort(new TiletideError('interrupted'));
}

function exitStatusOf(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_CALL;
  if (isClosedPipe(error)) return 0;
  const cause: unknown = (error as Error).name === 'AbortError' ? (error as Error).cause : error;
  if (cause instanceof TiletideError) terminal.error(cause.message);
  // Only the stack is printed, because a client library's error object may hold its connection settings.
  else terminal.error(String(error instanceof Error ? error.stack : error));
  return cause instanceof UsageError ? WRONG_CALL : FAILURE;
}

/** Tells whether the output's reader has left early, as `head` does. That is not a failure. */
function isClosedPipe(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'EPIPE';
}

process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
process.stdout.on('error', (error: Error) => {
  if (isClosedPipe(error)) return;
  terminal.error(`standard output: ${error.message}`);
  process.exit(FAILURE);
});

process.exitCode = await createProgram(interrupted.signal)
  .parseAsync()
  .then(() => 0, exitStatusOf);
clearProgress();
// A client that is still trying to reach a server must not keep the process alive.
process.stdout.write('', () => setTimeout(() => process.exit(), LINGER_MS).unref());
