// An outage that a worker waits out does not stop the layer, but explains its lag, so it is stored for `status` too.
import type { Logger } from '../../support/logger.js';
import { WAITING } from '../../support/retry.js';
import { Document } from '../catalog/documents.js';
import type { Services } from '../ports/services.js';
import type { Store } from '../ports/store.js';

/** How long a stored warning counts. It must exceed the time between two warnings of one outage. */
const LIFETIME_MS = 15_000;

/** Returns the document of the latest outage warning. Its version is the time of that warning. */
function waitDocument(store: Store, generation: string): Document<{ message: string }> {
  return new Document(store, { owner: generation, name: 'wait' });
}

/** Makes a logger that also writes its outage warnings to the store, ignoring failures to do so. */
export function recordingWaits({ store, logger }: Services, generation: string): Logger {
  return {
    info: (line) => logger.info(line),
    error: (line) => logger.error(line),
    warn(line): void {
      logger.warn(line);
      if (!line.endsWith(WAITING)) return;
      const message = line.slice(0, -WAITING.length);
      waitDocument(store, generation)
        .put(Date.now(), { message })
        .catch(() => undefined);
    },
  };
}

export async function readWait(store: Store, generation: string): Promise<string | null> {
  const { version, value } = await waitDocument(store, generation).read();
  return value && Date.now() - version < LIFETIME_MS ? value.message : null;
}
