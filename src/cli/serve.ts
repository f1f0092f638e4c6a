import type { Command } from 'commander';
import { runService } from './lifetime.js';
import { openSite, watchSite } from './serve-site.js';

interface ServeOptions {
  port?: string;
  host?: string;
  watch?: boolean;
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('serve thumbnails, and the theme and the editor where there is one')
    .option('--port <port>', 'the port to listen on (default: PORT, or 3000)')
    .option('--host <host>', 'the address to listen on (default: HOST, or 127.0.0.1)')
    .option('--watch', "warm the theme's pages now, and again when the theme or the media changes")
    .addHelpText('after', '\nExample:\n  $ smart-resize serve --port 8080')
    .action(serve);
}

function serve({ port, host, watch }: ServeOptions): Promise<void> {
  return runService({ port, host }, async (resizer, onStop) => {
    const { finishApp, listen, operationsApp } = await import('../web/server.js');
    const { settings, logger } = resizer;
    const app = await operationsApp(resizer, 'web');
    const { site, close } = await openSite(resizer);
    onStop(close);
    if (site) app.use(site.middleware({ fallThrough: false }));
    if (watch) onStop(watchSite(resizer, site));
    finishApp(app, resizer);

    // Thumbnails are most of the traffic, and need nothing of Express.
    const server = await listen(
      (request, response) => void (resizer.tryHandle(request, response) || app(request, response)),
      settings.host,
      settings.port ?? 3000,
    );
    onStop(() => server.close());
    logger.info(
      { url: server.origin, queue: settings.redis ? 'redis' : 'in-process' },
      `Listening on ${server.origin}`,
    );
  });
}
