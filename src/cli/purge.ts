import type { Command } from 'commander';
import { withResizer } from './open-resizer.js';

export function addPurgeCommand(program: Command): void {
  program
    .command('purge')
    .description("remove every thumbnail of an image, from the store and from every node's memory")
    .argument('<images...>', 'paths, as a template would write them')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  $ smart-resize purge /beach.jpg /storage/app/uploads/team.png')
    .action((images: string[], { json }: { json?: boolean }) =>
      withResizer({}, async (resizer) => {
        const purged = [];
        for (const image of images) {
          const removed = await resizer.purge(image);
          purged.push({ image, removed });
          if (!json) console.log(`${image}: removed ${removed} ${removed === 1 ? 'thumbnail' : 'thumbnails'}`);
        }
        if (json) console.log(JSON.stringify(purged));
      }),
    );
}
