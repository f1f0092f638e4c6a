import type { Readable } from 'node:stream';

/** The bytes given to `write`. Tells a failure of the sender, which is passed on as it is, from one of the storage. */
export class UploadBody implements AsyncIterable<Buffer> {
  private failure: { readonly error: unknown } | undefined;

  constructor(private readonly body: Readable | Buffer) {
    // Without a listener, a stream that fails before it is read would end the process.
    if (!Buffer.isBuffer(body)) body.on('error', () => undefined);
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Buffer> {
    const chunks = Buffer.isBuffer(this.body) ? [this.body] : (this.body as AsyncIterable<Buffer | string>);
    try {
      for await (const chunk of chunks) yield Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);
    } catch (error) {
      this.failure = { error };
      throw error;
    }
  }

  /** Stops the sender, and gives the error to reject with. */
  abandon(storageError: Error): unknown {
    if (!Buffer.isBuffer(this.body)) this.body.destroy();
    return this.failure ? this.failure.error : storageError;
  }
}
