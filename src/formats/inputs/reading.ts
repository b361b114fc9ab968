import type { Logger } from '../../support/logger.js';
import type { LayoutHints } from '../files/layout.js';
import type { FileChunk } from '../files/record-files.js';

/** What the readers of all formats are given. */
export interface Reading {
  hints: LayoutHints;
  logger: Logger;
  signal?: AbortSignal;
}

/** Records of one source. `done` is the share of it that has been read, if the bytes that were fetched do not tell. */
export type Piece = Pick<FileChunk, 'records' | 'csv' | 'table'> & { file?: string; done?: number };
