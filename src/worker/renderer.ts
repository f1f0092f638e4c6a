import type { ResizeError } from '../thumbnail/errors.js';
import type { Output } from '../thumbnail/formats.js';
import type { Spec, Watermark } from '../thumbnail/spec.js';

/** A thumbnail, or the original's `Description` as JSON. */
export type Wanted = Spec | 'description';

export interface RenderTask {
  readonly data: Buffer;
  readonly wanted: readonly Wanted[];
  /** Whether a request waits for `wanted[index]` right now. Such work takes the next free thread. */
  isAwaited(index: number): boolean;
  readWatermark(watermark: Watermark): Promise<Buffer>;
  /** Called once, when the original's pixels have been decoded. */
  onDecoded(): void;
  /** Called exactly once for each of `wanted`, as soon as it is ready or has failed. */
  onResult(index: number, result: Output | ResizeError): void;
  /** Called once nothing reads `data` any more. For work that ran out of time, that is after `render` has resolved. */
  onEnded(): void;
}

/** Bytes in, bytes out: decodes an original once and makes everything wanted of it. */
export interface Renderer {
  /** Never rejects: each failure goes to `onResult`. */
  render(task: RenderTask): Promise<void>;
  close(): Promise<void>;
}

/** What an image's bytes say of it, without decoding its pixels. */
export interface ImageFacts {
  readonly kind: 'jpeg' | 'png' | 'apng' | 'gif' | 'webp' | 'avif' | 'heic' | 'tiff' | 'bmp' | 'ico' | 'svg';
  /** The displayed size, after orientation. */
  readonly width: number;
  readonly height: number;
  readonly frames: number;
}
