import type { Command } from 'commander';
import { runService } from './lifetime.js';

interface ServeOptions {
  port?: string;
  host?: string;
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('serve thumbnails, and the theme and the editor where there is one')
    .option('--port <port>', 'the port to listen on (default: PORT, or 3000)')
    .option('--host <host>', 'the address to listen on (default: HOST, or 127.0.0.1)')
    .addHelpText('after', '\nExample:\n  $ smart-resize serve --port 8080')
    .action(serve);
}

function serve({ port, host }: ServeOptions): Promise<void> {
  return runService({ port, host }, async (resizer, onStop) => {
    const { finishApp, listen, operationsApp } = await import('../web/server.js');
    const { settings, logger } = resizer;
    const app = await operationsApp(resizer, 'web');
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
