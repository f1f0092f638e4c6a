import { readdirSync } from 'node:fs';

export const quality = 80;
export const sizes = [{ width: 1200 }, { width: 800 }, { width: 400 }, { width: 250, height: 250 }];

export function photosIn(folder) {
  const photos = readdirSync(folder).filter((name) => /^[^.].*\.jpe?g$/i.test(name));
  if (photos.length === 0) throw new Error(`${folder} holds no JPEG photos`);
  return photos.sort();
}

export const variantsIn = (formats) => formats.flatMap((format) => sizes.map((size) => ({ ...size, format })));
export const outputName = (photo, { width, format }) => `${photo}-${width}.${format}`;

/** The filter's arguments for one variant of a photo. */
export const filterArguments = (photo, { width, height, format }) => [
  `/${photo}`,
  width,
  height,
  { mode: height ? 'crop' : 'auto', quality, extension: format },
];

export const ipxModifiers = ({ width, height, format }) => ({
  ...(height ? { s: `${width}x${height}` } : { w: width }),
  f: format,
  q: quality,
});

export async function eachAtOnce(items, atOnce, work) {
  const remaining = items.values();
  const lane = async () => {
    for (const item of remaining) await work(item);
  };
  await Promise.all(Array.from({ length: atOnce }, lane));
}

export function ipxUrl(photo, variant) {
  const modifiers = Object.entries(ipxModifiers(variant)).map((pair) => pair.join('_'));
  return `/${modifiers.join(',')}/${encodeURIComponent(photo)}`;
}
