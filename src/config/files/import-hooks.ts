// Node runs these module hooks on a thread of their own.
import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { readTextFile } from '../text-file.js';

/** In a URL's query: the file is decoded here and run as an ES module, whatever its name and its package.json say. */
export const decodedMark = 'smart-resize-decoded';

/** Where the package is not installed, as under npx, the copy that is running stands in. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!/^smart-resize(\/|$)/.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
};

export const load: LoadHook = (url, context, next) =>
  url.startsWith('file:') && new URL(url).searchParams.has(decodedMark)
    ? { format: 'module', source: readTextFile(fileURLToPath(url)), shortCircuit: true }
    : next(url, context);
