import { type EngineFilter, markingMarkup, type NamedArguments, parameters } from './filters.js';

/** Engines are recognised by their methods, so that none has to be installed or loaded. */
export interface Adapter {
  readonly methods: readonly string[];
  readonly add: (engine: never, filter: EngineFilter) => void;
}

type Callback = (...args: unknown[]) => unknown;

interface NunjucksEnvironment {
  addFilter(name: string, filter: Callback): unknown;
  getFilter(name: 'safe'): (html: string) => unknown;
}

const nunjucks: Adapter = {
  methods: ['addFilter', 'getFilter', 'renderString'],
  add(environment: NunjucksEnvironment, filter) {
    const call = markingMarkup(filter, environment.getFilter('safe'));
    environment.addFilter(filter.name, (image, ...args) => {
      const last = args.at(-1);
      if (typeof last !== 'object' || last === null || !('__keywords' in last)) return call(image, args);
      const named = Object.entries(last).filter(([name]) => name !== '__keywords');
      return call(image, args.slice(0, -1), Object.fromEntries(named));
    });
  },
};

interface TwigModule {
  extendFilter(name: string, filter: (value: unknown, args: unknown[] | false | undefined) => unknown): void;
  filters: { raw: (html: string) => unknown };
}

const twig: Adapter = {
  methods: ['extendFilter', 'twig'],
  add(module: TwigModule, filter) {
    const call = markingMarkup(filter, module.filters.raw);
    module.extendFilter(filter.name, (image, args) => call(image, args || []));
  },
};

interface TwingEnvironment {
  addFilter(filter: object): void;
  filters: Map<string, { callable: (context: unknown, html: string) => unknown }>;
}

const twing: Adapter = {
  methods: ['addFilter', 'addNodeVisitor', 'loadTemplate'],
  add(environment: TwingEnvironment, filter) {
    const raw = environment.filters.get('raw')!.callable;
    const call = markingMarkup(filter, (html) => raw(undefined, html));
    // Twing's two kinds of environment look alike. One needs a promise from every filter, and the other a value.
    const isAsynchronous = raw(undefined, '') instanceof Promise;
    const callable: Callback = (_context, image, ...args) => call(image, args);
    environment.addFilter({
      name: filter.name,
      callable: isAsynchronous
        ? (...args: unknown[]) => new Promise((resolve) => resolve(callable(...args)))
        : callable,
      acceptedArguments: parameters[filter.name].map((name) => ({ name, defaultValue: null })),
      nativeArguments: [],
      isVariadic: false,
      isDeprecated: false,
    });
  },
};

interface LiquidEngine {
  registerFilter(name: string, filter: { handler: Callback; raw: boolean }): void;
}

/** LiquidJS passes `name: value` as a pair. No list that a filter takes starts with a word. */
function isLiquidPair(value: unknown): value is [string, unknown] {
  return Array.isArray(value) && value.length === 2 && typeof value[0] === 'string' && /^[a-z_]/i.test(value[0]);
}

const liquid: Adapter = {
  methods: ['registerFilter', 'parseAndRender'],
  add(engine: LiquidEngine, filter) {
    const handler: Callback = (image, ...args) => {
      const positional = args.filter((value) => !isLiquidPair(value));
      if (positional.length === args.length) return filter.call(image, args);
      return filter.call(image, positional, Object.fromEntries(args.filter(isLiquidPair)));
    };
    engine.registerFilter(filter.name, { handler, raw: filter.isMarkup });
  },
};

interface HandlebarsRuntime {
  registerHelper(name: string, helper: Callback): void;
  SafeString: new (html: string) => unknown;
}

const handlebars: Adapter = {
  methods: ['registerHelper', 'SafeString'],
  add(runtime: HandlebarsRuntime, filter) {
    const call = markingMarkup(filter, (html) => new runtime.SafeString(html));
    runtime.registerHelper(filter.name, (...args) => {
      const { hash } = args.pop() as { hash: NamedArguments };
      return call(args[0], args.slice(1), hash);
    });
  },
};

export const adapters: readonly Adapter[] = [nunjucks, twig, twing, liquid, handlebars];
