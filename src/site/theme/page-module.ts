import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { readSavedText } from '../../config/text-file.js';
import type { Content } from '../../content/index.js';
import type { Resizer } from '../../index.js';
import type { RouteParams, UrlParams } from '../../router/index.js';
import { ThemeError } from '../errors.js';
import { stampOf } from './files.js';
import { stemOf, type Theme } from './theme.js';

export interface SiteContext {
  readonly resizer: Resizer;
  readonly content: Content | null;
  /** A reader for each collection. Empty without content. */
  readonly collections: Content['read'];
}

export interface PageContext extends SiteContext {
  readonly params: RouteParams;
  readonly query: Readonly<Record<string, string>>;
  /** The values of the page's editable fields. */
  readonly fields: Readonly<Record<string, unknown>>;
}

type Awaitable<T> = T | Promise<T>;
type ParameterValues = Iterable<UrlParams | string | number>;

/** What the `.js` file beside a page may export. */
export interface PageModule {
  /** The template's variables, or null for "not found". */
  readonly load?: (context: PageContext) => Awaitable<Record<string, unknown> | null | undefined>;
  /** The values to warm the page with. A plain value stands for the first parameter. */
  readonly parameters?: ParameterValues | ((context: SiteContext) => Awaitable<ParameterValues>);
}

const require = createRequire(import.meta.url);

/** Loads the modules beside a theme's pages, and again when one has changed. */
export class PageModules {
  private readonly loaded = new Map<string, { stamp: string; module: Promise<PageModule> }>();
  private imports = 0;

  constructor(private readonly theme: Theme) {}

  /** Calls `use` with a page's module, which is empty when there is none. An error gets the module's name. */
  async use<T>(fileName: string, use: (module: PageModule) => Awaitable<T>): Promise<T> {
    for (const extension of ['.js', '.mjs', '.cjs']) {
      const path = `pages/${stemOf(fileName)}${extension}`;
      const stamp = stampOf(join(this.theme.folder, path));
      if (stamp === null) continue;
      try {
        return await use(await this.load(join(this.theme.folder, path), stamp));
      } catch (error) {
        throw new ThemeError(path, error);
      }
    }
    return use({});
  }

  private load(file: string, stamp: string): Promise<PageModule> {
    const known = this.loaded.get(file);
    if (known?.stamp === stamp) return known.module;
    const module = importModule(file, `${stamp}-${this.imports++}`);
    this.loaded.set(file, { stamp, module });
    return module;
  }
}

async function importModule(file: string, version: string): Promise<PageModule> {
  delete require.cache[require.resolve(file)];
  const saved = readSavedText(file);
  const isUtf16 = saved !== null && saved.format.encoding !== 'utf-8';
  // Node reads only UTF-8. Imported as data, a module works as long as it imports no file itself.
  const url = isUtf16
    ? `data:text/javascript;base64,${Buffer.from(saved.text).toString('base64')}`
    : `${pathToFileURL(file).href}?version=${version}`;
  const exported = (await import(url).catch((cause: unknown) => {
    throw isUtf16 ? new Error('this module does not load as UTF-16. Save the file as UTF-8', { cause }) : cause;
  })) as PageModule & { default?: PageModule | PageModule['load'] };

  const fallback = typeof exported.default === 'function' ? { load: exported.default } : exported.default;
  const { load, parameters } = { ...fallback, ...exported };
  if (load === undefined && parameters === undefined) throw new Error('expected it to export load or parameters');
  return { load, parameters };
}
