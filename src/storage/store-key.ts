import { likelyFormats } from '../thumbnail/formats.js';
import type { ThumbnailRef } from '../thumbnail/reference.js';
import { descriptionToken, specOf } from '../thumbnail/token.js';
import type { StoreKey } from './store.js';

export function storeKeyOf({ id, path, token }: ThumbnailRef): StoreKey {
  return {
    original: id.slice(0, 32),
    id: id.slice(32),
    formats: token === descriptionToken ? ['json'] : likelyFormats(path, specOf(token)?.format ?? 'auto'),
  };
}
