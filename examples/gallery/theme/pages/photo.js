import { listPhotos } from '../lib/photos.js';

export async function load(context) {
  const photos = await listPhotos(context);
  const at = photos.findIndex(({ path }) => path === context.params.path);
  if (at === -1) return null;
  return { photo: photos[at], previous: photos[at - 1], next: photos[at + 1], number: at + 1, count: photos.length };
}

export async function parameters(context) {
  return (await listPhotos(context)).map(({ path }) => ({ path }));
}
