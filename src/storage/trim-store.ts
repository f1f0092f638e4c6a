import { lstatSync, unlinkSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { nullIfMissing } from './failures.js';
import { isShard, isStoredName } from './store-layout.js';

export interface Trimmed {
  /** What is left. */
  readonly bytes: number;
  readonly removed: number;
}

interface StoredFile {
  readonly path: string;
  readonly size: number;
  readonly usedAt: number;
}

/** Ages within a thousandth of each other count as equal. The last band starts at over ten years. */
const bandsPerFactorOfE = 1000;
const bandCount = 27_000;
const longestTurn = 2;

/**
 * Removes the thumbnails used longest ago until `targetBytes` are left. One pass sums the bytes by age and a second
 * deletes, so memory does not grow with the store.
 */
export async function trimStore(folder: string, targetBytes: number): Promise<Trimmed> {
  const startedAt = Date.now();
  const bandOf = ({ usedAt }: StoredFile): number =>
    Math.min(bandCount - 1, Math.floor(Math.log1p(Math.max(0, startedAt - usedAt)) * bandsPerFactorOfE));

  const bytesByBand = new Float64Array(bandCount);
  let bytes = 0;
  await visitStoredFiles(folder, (file) => {
    const band = bandOf(file);
    bytesByBand[band] = (bytesByBand[band] ?? 0) + file.size;
    bytes += file.size;
  });
  if (bytes <= targetBytes) return { bytes, removed: 0 };

  const cut = findCut(bytesByBand, bytes - targetBytes);
  let removed = 0;
  await visitStoredFiles(folder, (file) => {
    const band = bandOf(file);
    if (band < cut.band || (band === cut.band && cut.excess <= 0)) return;
    if (band === cut.band) cut.excess -= file.size;
    removeIfPresent(file.path);
    bytes -= file.size;
    removed++;
  });
  return { bytes: Math.max(0, bytes), removed };
}

/** The youngest band that loses files, and how many bytes it loses. */
function findCut(bytesByBand: Float64Array, excess: number): { band: number; excess: number } {
  let band = bandCount - 1;
  for (; band > 0 && (bytesByBand[band] ?? 0) < excess; band--) excess -= bytesByBand[band] ?? 0;
  return { band, excess };
}

/** In short synchronous turns: the thread pool is several times slower at this, and sharp needs it. */
async function visitStoredFiles(folder: string, visit: (file: StoredFile) => void): Promise<void> {
  const entries = (await readdir(folder, { withFileTypes: true }).catch(nullIfMissing)) ?? [];
  for (const { name: shard } of entries.filter((entry) => entry.isDirectory() && isShard(entry.name))) {
    const names = (await readdir(join(folder, shard)).catch(nullIfMissing)) ?? [];
    let turnEnd = performance.now() + longestTurn;
    for (const name of names.filter(isStoredName)) {
      const path = join(folder, shard, name);
      const stats = lstatSync(path, { throwIfNoEntry: false });
      if (stats?.isFile()) visit({ path, size: stats.size, usedAt: stats.atimeMs });
      if (performance.now() < turnEnd) continue;
      await nextTurn();
      turnEnd = performance.now() + longestTurn;
    }
  }
}

function removeIfPresent(path: string): void {
  try {
    unlinkSync(path);
  } catch (error) {
    nullIfMissing(error);
  }
}
