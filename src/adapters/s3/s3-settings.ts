import { parseS3Address } from '../../formats/storage/s3-address.js';
import type { StoreKind } from '../settings/server-settings.js';

export interface S3Options {
  /**
   * The address, as `s3://BUCKET/PREFIX`. With this, S3 takes the place of the embedded store. The endpoint, the region
   * and the keys come from AWS's usual variables.
   */
  s3?: string;
}

export const s3: StoreKind<S3Options> = {
  name: 's3',
  flag: {
    argument: '<s3://bucket/prefix>',
    description: 'use S3 as the store, for layers that do not stream',
  },
  settings: { s3: 'text' },
  async open(written) {
    const address = parseS3Address(written);
    return (await import('./s3-store.js')).S3Store.open(address);
  },
};
