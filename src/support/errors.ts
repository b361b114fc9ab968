/** A failure whose message is written for the user, and is shown without a stack trace. */
export class TiletideError extends Error {
  override name = 'TiletideError';
}

/** A wrong call or layer file. */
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

/** Compressed bytes that hold more than a limit. It is thrown before they have taken more memory than that. */
export class ExpansionError extends Error {
  constructor(limit: number) {
    super(`it expands to more than ${limit / 2 ** 20} MiB`);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Users' text for a message: quoted, escaped and cut short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
