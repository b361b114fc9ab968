import { Catalog } from '../../model/catalog/catalog.js';
import { MissingTopicError } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { sharedTopic } from '../../model/topics/topics.js';
import { messageOf, OutageError } from '../../support/errors.js';
import { unlessAborted } from '../../support/retry.js';

/**
 * This wait is shorter than the usual timeouts of probes and scrapes, and far shorter than those of the log and store
 * clients.
 */
const TIMEOUT_MS = 3000;

export async function answersInTime<T>(server: string, request: Promise<T>): Promise<T> {
  const late = new AbortController();
  const timer = setTimeout(
    () => late.abort(new OutageError(`${server} has not answered in ${TIMEOUT_MS} ms`)),
    TIMEOUT_MS,
  );
  try {
    return await unlessAborted(request, late.signal);
  } finally {
    clearTimeout(timer);
  }
}

/** Checks the log and the store now. Returns the fault of each, or undefined where there is none. */
export async function probe({
  log,
  store,
  namespace,
}: Services): Promise<Record<'log' | 'store', string | undefined>> {
  const faultOf = (server: string, request: Promise<unknown>): Promise<string | undefined> =>
    answersInTime(server, request).then(
      () => undefined,
      (error: unknown) => (error instanceof MissingTopicError ? undefined : messageOf(error)),
    );
  const [logFault, storeFault] = await Promise.all([
    faultOf('the log', log.offsets(sharedTopic(namespace, 'tile-changed').name)),
    faultOf('the store', new Catalog(store).entries()),
  ]);
  return { log: logFault, store: storeFault };
}
