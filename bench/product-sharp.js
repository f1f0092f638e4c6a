import { createRequire } from 'node:module';

/** The product's own sharp, not one that a peer brought. */
export const sharp = createRequire(new URL('../package.json', import.meta.url))('sharp');
