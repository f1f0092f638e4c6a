import { createResizer } from '../dist/index.js';

export const secret = 'a secret that only the benchmark signs with';

/** The product as a user sets it up: a folder of photos, and its store under `output`. */
export const resizerFor = ({ folder, output, ...settings }) =>
  createResizer({ root: output, sources: { media: folder }, secret, logLevel: 'error', ...settings });
