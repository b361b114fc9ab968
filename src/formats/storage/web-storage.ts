// Reads files by HTTP. It never sends HEAD, which a signed URL does not allow.
import { STATUS_CODES } from 'node:http';
import { messageOf, OutageError, TiletideError } from '../../support/errors.js';
import { CHANGED, openObject, type RemoteObject, streamObject } from './remote-object.js';
import { isPassing, retried } from './retries.js';
import type { Storage } from './storage-types.js';

const PARTIAL = 206;
const UNSATISFIABLE = 416;
/** These mean that there is no such file. A bucket that may not be listed says 403. */
const ABSENT = [403, 404];
/** These faults of a connection do not pass by waiting. */
const LASTING = /^(ENOTFOUND|ERR_TLS|ERR_SSL|DEPTH_ZERO|SELF_SIGNED|UNABLE_TO|CERT_)/;

class StatusError extends TiletideError {
  constructor(readonly status: number) {
    super(`the server answered ${status} ${STATUS_CODES[status] ?? ''}`);
  }
}

async function get(path: string, range: string | undefined, signal?: AbortSignal): Promise<Response> {
  if (!URL.canParse(path)) throw new TiletideError('it is no valid URL');
  const url = new URL(path);
  const login =
    url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  url.username = url.password = '';
  const headers = {
    // Ranges count the bytes as they are stored.
    'accept-encoding': 'identity',
    ...(range && { range: `bytes=${range}` }),
    ...(login && { authorization: `Basic ${login}` }),
  };
  const response = await fetch(url, { headers, signal }).catch((error: unknown) => {
    const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    const Kind = cause.code === undefined || LASTING.test(cause.code) ? TiletideError : OutageError;
    throw new Kind(`the server cannot be reached (${messageOf(cause) || String(cause.code)})`);
  });
  if (response.ok || response.status === UNSATISFIABLE) return response;
  await response.body?.cancel();
  const refusal = new StatusError(response.status);
  throw isPassing(response.status) ? new OutageError(refusal.message) : refusal;
}

const versionOf = ({ headers }: Response): string | null =>
  headers.get('etag') ?? headers.get('last-modified');

async function objectAt(path: string, signal?: AbortSignal): Promise<RemoteObject> {
  const first = await retried(() => get(path, '0-0', signal), signal);
  await first.body?.cancel().catch(() => undefined);
  // A body that comes encoded all the same is decoded by fetch, and then its size and its ranges mean nothing.
  const isPlain = (first.headers.get('content-encoding') ?? 'identity') === 'identity';
  const told =
    first.status === PARTIAL
      ? first.headers.get('content-range')?.split('/')[1]
      : first.headers.get('content-length');
  const size =
    first.status === UNSATISFIABLE ? 0 : isPlain && /^\d+$/.test(told ?? '') ? Number(told) : undefined;
  const hasRanges = first.status === PARTIAL && size !== undefined;
  let hasBegun = false;
  return {
    size,
    hasRanges,
    async fetch(start, end, ownSignal) {
      const response = await get(path, hasRanges ? `${start}-${end - 1}` : undefined, ownSignal);
      const isSame =
        versionOf(response) === versionOf(first) &&
        (!hasRanges || response.headers.get('content-range') === `bytes ${start}-${end - 1}/${size}`);
      // Without ranges or a version, nothing tells that a second download goes on where the first was cut.
      const isBlind = hasBegun && start > 0 && !hasRanges && versionOf(first) === null;
      hasBegun = true;
      if (isSame && !isBlind && response.body) return response.body as AsyncIterable<Uint8Array>;
      await response.body?.cancel();
      throw new TiletideError(
        isBlind ? 'the download was cut, and the server cannot go on with it' : CHANGED,
      );
    },
  };
}

function noListing(): never {
  throw new TiletideError('the files under a URL cannot be listed; name each of them');
}

export const WEB_STORAGE: Storage = {
  entryAt: async (path) => ({ kind: 'file', size: (await objectAt(path)).size ?? 0 }),
  entriesIn: noListing,
  namesBelow: noListing,
  async pathBeside(path, name) {
    // The query is kept, since it may hold a token for the whole folder.
    for (const spelling of new Set([name, name.replace(/\.\w+$/, (ending) => ending.toUpperCase())])) {
      const other = path.replace(/[^/?#]*(?=[?#]|$)/, () => spelling);
      try {
        await objectAt(other);
        return other;
      } catch (error) {
        if (!(error instanceof StatusError && ABSENT.includes(error.status))) throw error;
      }
    }
    return undefined;
  },
  async *stream(path, options) {
    yield* streamObject(await objectAt(path, options.signal), options);
  },
  open: async (path, signal) => openObject(await objectAt(path, signal), signal),
};
