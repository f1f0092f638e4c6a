import { defineConfig } from 'smart-resize/config';

const ownPhotos = process.env.GALLERY_PHOTOS;

export default defineConfig({
  // A source of its own, which the editor's media library does not manage, so nothing ever writes to it.
  sources: ownPhotos ? { photos: ownPhotos } : {},
});
