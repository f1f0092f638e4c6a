const pictureName = /\.(jpe?g|jfif|a?png|gif|webp|avif|hei[cf]|tiff?|bmp|ico|svg)$/i;
const byName = new Intl.Collator('en', { numeric: true }).compare;

/** Every picture in the folder that `npm start` was given, or else in the media library, as attachments. */
export async function listPhotos({ resizer, content }) {
  const source = resizer.settings.sources.photos ? 'photos' : 'media';
  const paths = (await listPictures(resizer.source(source).files, '')).sort(byName);
  // The media library knows each picture's focus and alt text.
  const files = source === 'media' && content ? await content.media.describe(paths) : paths.map((path) => ({ path }));
  return files.map((file) => ({ ...file, source, title: titleOf(file.path) }));
}

async function listPictures(files, folder) {
  // One folder that may not be read should not hide the rest.
  const entries = await files.list(folder).catch((error) => (folder === '' ? Promise.reject(error) : []));
  const paths = [];
  for (const { name, kind } of entries) {
    const path = folder === '' ? name : `${folder}/${name}`;
    if (kind === 'file' && pictureName.test(name)) paths.push([path]);
    if (kind === 'folder' && name !== 'node_modules') paths.push(await listPictures(files, path));
  }
  return paths.flat();
}

function titleOf(path) {
  return path.replace(/^.*\/|\.\w+$/g, '').replace(/^\d\d (?=\p{L})/u, '');
}
