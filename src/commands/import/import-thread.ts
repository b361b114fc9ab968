// The entry point of a thread that works on an import.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { callsOver } from '../../support/thread-calls.js';
import { type ImportSettings, type ImportWorker, LocalImportWorker } from './import-worker.js';
import { arrived, buffersOf } from './sent-tiles.js';

const worker = new LocalImportWorker(workerData as ImportSettings);

callsOver(
  parentPort as MessagePort,
  {
    sample: (slice, wanted) => worker.sample(slice, wanted),
    coarsen: ({ root, leaves }, version) => worker.coarsen({ root, leaves: leaves.map(arrived) }, version),
    close: () => worker.close(),
  } satisfies ImportWorker,
  buffersOf,
);
