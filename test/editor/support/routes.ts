import type { Running } from './editor.js';

/** Every route of the API, as `POST drafts/:id/save`. It is read from the router, so that a new one is tested too. */
export function apiRoutes({ editor }: Running): string[] {
  const routesIn = (router: any): string[] =>
    (router.stack ?? []).flatMap(({ route, handle }: any) =>
      route
        ? Object.keys(route.methods).map((method) => `${method.toUpperCase()} ${route.path.slice(1)}`)
        : routesIn(handle),
    );
  return routesIn(editor.middleware()).filter((route) => route !== 'GET {*screen}');
}

export function filledIn(route: string, parameters: Record<string, string> = {}): [method: string, path: string] {
  const [method, path] = route.split(' ');
  return [method!, path!.replace(/:(\w+)/g, (_, name) => parameters[name] ?? '1')];
}
