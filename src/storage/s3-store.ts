import { ResizeError } from '../thumbnail/errors.js';
import { contentTypes, type Output, type OutputFormat } from '../thumbnail/formats.js';
import { defaultLimits, type Limits } from '../thumbnail/limits.js';
import { S3Bucket } from './s3-bucket.js';
import type { S3Options } from './source.js';
import { countThumbnails, isStoredName, layoutFolder, shardOf, storedPath } from './store-layout.js';
import type { Store, StoreKey } from './store.js';

export interface S3StoreOptions {
  /** `s3://bucket/prefix` */
  readonly location: string;
  readonly s3: S3Options;
  readonly limits?: Pick<Limits, 'fetchTimeout'>;
}

const removalsAtOnce = 16;

/** Thumbnails in a bucket, under the same names as in a folder. Its size is left to a lifecycle rule. */
export class S3Store implements Store {
  /** Each look is a request that is paid for. */
  readonly recheckAfter = 10_000;
  private readonly bucket: S3Bucket;

  constructor({ location, s3, limits = defaultLimits }: S3StoreOptions) {
    const bucketLimits = { fetchTimeout: limits.fetchTimeout, maxSourceBytes: Infinity };
    this.bucket = new S3Bucket(`${location}/${layoutFolder}`, s3, bucketLimits);
  }

  get(key: StoreKey): Promise<Output | null> {
    return inSomeFormat(key, async (format) => {
      const object = await this.bucket.get(storedPath(key, format));
      return object?.data.length ? { data: object.data, format } : null;
    }).catch(outage);
  }

  async has(key: StoreKey): Promise<boolean> {
    return (await inSomeFormat(key, (format) => this.sizeOf(storedPath(key, format))).catch(outage)) !== null;
  }

  async put(key: StoreKey, { data, format }: Output): Promise<void> {
    const path = storedPath(key, format);
    const contentType = contentTypes[format];
    try {
      const isWritten = await this.bucket.put(path, data, { contentType, onlyIfAbsent: true });
      if (!isWritten && !(await this.sizeOf(path))) await this.bucket.put(path, data, { contentType });
    } catch (error) {
      outage(error);
    }
  }

  async purge(original: string): Promise<number> {
    const shard = shardOf(original);
    const names: string[] = [];
    try {
      for await (const { name } of this.bucket.list(`${shard}/${original}`))
        if (isStoredName(original + name)) names.push(original + name);
      // One by one, because removing many in one request needs a checksum that not every service knows.
      for (let start = 0; start < names.length; start += removalsAtOnce) {
        const some = names.slice(start, start + removalsAtOnce);
        await Promise.all(some.map((name) => this.bucket.remove(`${shard}/${name}`)));
      }
    } catch (error) {
      outage(error);
    }
    return countThumbnails(names);
  }

  async check(): Promise<void> {
    await this.bucket.put('check', Buffer.from('check')).catch(outage);
  }

  close(): Promise<void> {
    return this.bucket.close();
  }

  /** Null when it is missing or empty. */
  private async sizeOf(path: string): Promise<number | null> {
    return (await this.bucket.head(path))?.size || null;
  }
}

/** The likeliest alone and then the others together, so that a hit takes one request and a miss two round trips. */
async function inSomeFormat<T>(key: StoreKey, ask: (format: OutputFormat) => Promise<T | null>): Promise<T | null> {
  const [likeliest, ...others] = key.formats;
  const found = likeliest && (await ask(likeliest));
  return found ?? (await Promise.all(others.map(ask))).find((other) => other !== null) ?? null;
}

/** A store that is too slow has failed like any other. */
function outage(error: unknown): never {
  const isLate = error instanceof ResizeError && error.code === 'timed_out';
  throw isLate ? new ResizeError('storage_failed', error.message, { cause: error }) : error;
}
