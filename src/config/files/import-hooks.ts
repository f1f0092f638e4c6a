// Node runs these module hooks on a thread of their own.
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';

export interface HookedModule {
  readonly url: string;
  /** The decoded text, to be run as an ES module; null leaves the loading to Node. */
  readonly source: string | null;
}

const sources = new Map<string, string | null>();

export const initialize: InitializeHook<HookedModule> = ({ url, source }) => {
  sources.set(url, source);
};

/** Where the package is not installed, as under npx, the copy that is running stands in. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!/^smart-resize(\/|$)/.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
};

export const load: LoadHook = (url, context, next) => {
  const source = sources.get(url);
  return source ? { format: 'module', source, shortCircuit: true } : next(url, context);
};
