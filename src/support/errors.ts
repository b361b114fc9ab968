/** A failure whose message is written for the user, and is shown without a stack trace. */
export class TiletideError extends Error {
  override name = 'TiletideError';
}

/** A mistake in a command, a library call or a layer file. */
export class UsageError extends TiletideError {
  override name = 'UsageError';
}

/** No layer has the name that was asked for. */
export class UnknownLayerError extends TiletideError {
  override name = 'UnknownLayerError';
}

/** A server did not answer. The request may or may not have taken effect, and is worth repeating. */
export class OutageError extends TiletideError {
  override name = 'OutageError';
}

/** Bytes that do not follow their format. */
export class CorruptDataError extends TiletideError {
  override name = 'CorruptDataError';
}

/** Compressed data expands past a limit. The error is thrown before the output takes more memory than the limit. */
export class ExpansionError extends Error {
  constructor(limit: number) {
    super(`it expands to more than ${limit / 2 ** 20} MiB`);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Quotes, escapes and shortens a user's text for use in a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
