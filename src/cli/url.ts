import type { Command } from 'commander';
import type { ResizeOptions } from '../index.js';
import { withResizer } from './open-resizer.js';

export function addUrlCommand(program: Command): void {
  program
    .command('url')
    .description("print a thumbnail's signed URL, and queue nothing")
    .argument('<image>', 'a path, as a template would write it')
    .argument('<width>', "pixels, 0 to leave it free, or a preset's name")
    .argument('[height]', 'pixels, or 0 to leave it free')
    .option('--mode <mode>', 'auto, exact, portrait, landscape, fit or crop')
    .option('--extension <extension>', 'jpg, png, gif, webp, avif, auto or negotiate')
    .option('--quality <quality>', '1 to 100')
    .option('--expires <seconds>', 'how long the URL works')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  $ smart-resize url /beach.jpg 250 250 --mode crop --extension webp')
    .action(
      async (
        image: string,
        width: string,
        height: string | undefined,
        { json, ...options }: ResizeOptions & { json?: boolean },
      ) => {
        const url = await withResizer({ redis: null }, (resizer) => resizer.signedUrl(image, width, height, options));
        console.log(json ? JSON.stringify({ url }) : url);
      },
    );
}
