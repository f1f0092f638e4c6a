import { listPhotos } from '../lib/photos.js';

const perPage = 120;
const countPages = (photos) => Math.max(1, Math.ceil(photos.length / perPage));

export async function load(context) {
  const photos = await listPhotos(context);
  const [page, pages] = [Number(context.params.page), countPages(photos)];
  return page > pages ? null : { photos: photos.slice((page - 1) * perPage, page * perPage), page, pages };
}

export async function parameters(context) {
  return Array.from({ length: countPages(await listPhotos(context)) }, (_, index) => ({ page: index + 1 }));
}
