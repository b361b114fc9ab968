// Lists and streams the data files of a zip archive.
import { isUtf8 } from 'node:buffer';
import { posix } from 'node:path';
import { crc32 } from 'node:zlib';
import type * as Yauzl from 'yauzl';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { loadLibrary } from '../../support/on-demand.js';
import { CHUNK_BYTES } from '../storage/storage-types.js';
import { isDataName, isHidden, leftOut, noDataIn, withoutSideFiles } from './file-names.js';
import type { LayoutHints } from './layout.js';
import { TO_GEOJSON, WORKBOOK } from './signatures.js';
import { type Source, withEnding } from './source.js';

const MOST_ENTRIES = 200_000;
const README = /^(read[ _-]?me|licen[cs]e|copying|copyright)([ _.-].*\.(txt|md|html?|pdf)|\.\w+)?$/i;

const yauzl = (): typeof Yauzl => loadLibrary('yauzl') as typeof Yauzl;

function damaged(error: unknown): Error {
  return new Error(`the zip archive is damaged or cut short (${messageOf(error)})`, { cause: error });
}

/** Decodes a name. Many programs write UTF-8 without saying so. A name is never used as a path on disk. */
function nameOf({ fileNameRaw, generalPurposeBitFlag, extraFields }: Yauzl.Entry): string {
  const name = isUtf8(fileNameRaw)
    ? fileNameRaw.toString()
    : yauzl().getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, false);
  return name.replaceAll('\\', '/').replace(/^(\.{0,2}\/)+/, '');
}

export class ZipArchive {
  private readonly entries = new Map<string, Yauzl.Entry>();

  private constructor(
    private readonly zip: Yauzl.ZipFile,
    private readonly name: string,
    private readonly signal?: AbortSignal,
  ) {}

  static async open(path: string, name: string, signal?: AbortSignal): Promise<ZipArchive> {
    const zip = await yauzl()
      .openPromise(path, { autoClose: false, lazyEntries: true, decodeStrings: false })
      .catch((error: unknown) => Promise.reject(damaged(error)));
    const archive = new ZipArchive(zip, name, signal);
    try {
      await archive.readDirectory();
      return archive;
    } catch (error) {
      archive.close();
      throw error;
    }
  }

  /** Lists the data files in the order of their names, and warns of the other files. */
  members(hints: LayoutHints, logger: Pick<Logger, 'warn'>): Source[] {
    const all = [...this.entries.keys()].sort();
    if (all.some((name) => /^xl\/workbook\.\w+$/.test(name)) || this.has('mimetype', 'content.xml'))
      throw new Error(WORKBOOK);
    const names = withoutSideFiles(all).filter(
      (name) => !name.split('/').some(isHidden) && !README.test(posix.basename(name)),
    );
    const data = new Set(names.filter((name) => isDataName(posix.basename(name), hints)));
    if (data.size === 0 && names.some((name) => /\.kml$/i.test(name)))
      throw new Error(`this is a KMZ file, which is zipped KML; ${TO_GEOJSON}`);
    // A lone file is what the user means, whatever its name.
    if (names.length === 1) data.add(names[0]);
    if (data.size === 0) throw new Error(noDataIn('archive', hints));
    for (const name of names) if (!data.has(name)) logger.warn(leftOut(`${this.name}/${name}`));
    return [...data].flatMap((name) => this.member(name) ?? []);
  }

  close(): void {
    this.zip.close();
  }

  private has(...names: string[]): boolean {
    return names.every((name) => this.entries.has(name));
  }

  private async readDirectory(): Promise<void> {
    if (this.zip.entryCount > MOST_ENTRIES)
      throw new Error(`the zip archive lists over ${MOST_ENTRIES} files; unpack it`);
    try {
      for await (const entry of this.zip.eachEntry()) {
        const name = nameOf(entry);
        if (name === '' || name.endsWith('/')) continue;
        if (this.entries.has(name)) throw new Error(`it lists ${name} twice`);
        this.entries.set(name, entry);
      }
    } catch (error) {
      throw damaged(error);
    }
  }

  private member(name: string): Source | undefined {
    const entry = this.entries.get(name);
    if (!entry) return undefined;
    return {
      name: `${this.name}/${name}`,
      size: entry.uncompressedSize,
      rereadable: true,
      open: () => this.contents(entry),
      beside: (ending) => {
        const wanted = withEnding(name, ending);
        const found = this.has(wanted)
          ? wanted
          : [...this.entries.keys()].find((other) => other.toLowerCase() === wanted.toLowerCase());
        return Promise.resolve(this.member(found ?? wanted));
      },
    };
  }

  /** Streams a member in large chunks, and verifies its checksum, which yauzl does not. */
  private async *contents(entry: Yauzl.Entry): AsyncGenerator<Buffer> {
    if (entry.isEncrypted()) throw new Error('the zip archive is encrypted; unpack it with its password');
    if (!entry.canDecodeFileData())
      throw new Error(
        `it is compressed by zip's method ${entry.compressionMethod}, and only Deflate is read; pipe it in from: unzip -p FILE`,
      );
    let parts: Buffer[] = [];
    let size = 0;
    let checksum = 0;
    try {
      for await (const part of (await this.zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
        this.signal?.throwIfAborted();
        checksum = crc32(part, checksum);
        parts.push(part);
        size += part.length;
        if (size < CHUNK_BYTES) continue;
        yield Buffer.concat(parts);
        parts = [];
        size = 0;
      }
      if (checksum !== entry.crc32) throw new Error('a checksum does not match');
    } catch (error) {
      throw damaged(error);
    }
    yield Buffer.concat(parts);
  }
}
