import { listPhotos } from '../lib/photos.js';

// Enough for the example. A whole photo library would keep the first save busy for hours.
const mostWarmed = 120;

export async function load(context) {
  const photos = await listPhotos(context);
  const at = photos.findIndex(({ path }) => path === context.params.path);
  if (at === -1) return null;
  return { photo: photos[at], previous: photos[at - 1], next: photos[at + 1], number: at + 1, count: photos.length };
}

export async function parameters(context) {
  return (await listPhotos(context)).slice(0, mostWarmed).map(({ path }) => ({ path }));
}
