import type * as Sdk from '@aws-sdk/client-s3';
import { ResizeError } from '../thumbnail/errors.js';
import { codeOf, storageFailure } from './failures.js';
import type { S3Options } from './source.js';

export interface S3Connection {
  readonly sdk: typeof Sdk;
  readonly client: Sdk.S3Client;
}

export async function connectToS3(options: S3Options): Promise<S3Connection> {
  const sdk = await import('@aws-sdk/client-s3').catch((cause: unknown) => {
    if (codeOf(cause) !== 'ERR_MODULE_NOT_FOUND') throw cause;
    throw new ResizeError('storage_failed', 'S3 needs the AWS SDK: run `npm install @aws-sdk/client-s3`', { cause });
  });
  const { endpoint, forcePathStyle, accessKeyId, secretAccessKey } = options;
  const client = new sdk.S3Client({
    endpoint,
    forcePathStyle,
    // A request cannot be signed without a region, though most other services ignore it.
    region: options.region ?? (endpoint && !process.env.AWS_REGION ? 'us-east-1' : undefined),
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined,
    // Many other services refuse the checksums that the SDK adds by default.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  return { sdk, client };
}

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<Sdk.S3ServiceException> | null)?.$metadata?.httpStatusCode;
}

export function s3Failure(cause: unknown): ResizeError {
  const fail = (message: string): ResizeError => new ResizeError('storage_failed', message, { cause });
  const { name, message } = cause instanceof Error ? cause : new Error();
  if (name === 'CredentialsProviderError') return fail('S3 needs credentials: set s3.accessKeyId and secretAccessKey');
  if (message === 'Region is missing') return fail('S3 needs a region: set s3.region');
  const status = statusOf(cause);
  if (status === undefined || status < 300) return storageFailure('The request to S3 failed', cause);
  // The answer to HEAD has no body, and so no name.
  const reason = /^(Unknown|Error$|\d)/.test(name) ? '' : ` (${name})`;
  const hint = status === 403 ? '; check the keys, and that they may list the bucket' : '';
  return fail(`S3 answered with status ${status}${reason}${hint}`);
}
