import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { type FSWatcher, watch } from 'chokidar';

export interface WatchOptions {
  readonly isIgnored: (path: string) => boolean;
  /** Called at the start, and whenever changes have settled. */
  readonly onChange: () => void;
  readonly onError: (error: unknown) => void;
}

// Long enough for the pauses in copying a folder of photos, and for a remembered `stat` to age.
const settleTime = 300;
const checkInterval = 1000;

/**
 * A watch stays with the folder that it was put on, and not with the path. So it starts anew when a folder appears,
 * which may be in the place of another. Returns a function that stops it.
 */
export function watchFolders(
  folders: readonly string[],
  { isIgnored, onChange, onError }: WatchOptions,
): () => Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  let isOutdated = false;
  let isStopped = false;
  let identities = folders.map(identityOf).join();
  let watcher = Promise.resolve(open());

  function open(): FSWatcher {
    return watch(folders.filter(identityOf), { ignoreInitial: true, ignored: isIgnored, disableGlobbing: true })
      .on('ready', () => settle())
      .on('all', () => settle())
      .on('raw', (event, name, { watchedPath = '' }: { watchedPath?: string }) => {
        const path = resolve(watchedPath, name ?? '');
        if (event !== 'change' && !isIgnored(path) && identityOf(path) !== null) settle(true);
      })
      .on('error', onError);
  }

  function settle(hasNewFolder = false): void {
    if (isStopped) return;
    isOutdated ||= hasNewFolder;
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (!isOutdated) return onChange();
      isOutdated = false;
      watcher = watcher.then((old) => old.close()).then(open);
    }, settleTime);
  }

  // Nothing watches the folders above, and any of them may be made, moved or linked elsewhere.
  const checks = setInterval(() => {
    const before = identities;
    identities = folders.map(identityOf).join();
    if (identities !== before) settle(true);
  }, checkInterval);

  return async () => {
    isStopped = true;
    clearTimeout(timer);
    clearInterval(checks);
    await (await watcher).close();
  };
}

/** Null for anything but a folder. An inode's number alone is used again at once. */
function identityOf(path: string): string | null {
  try {
    const stats = statSync(path);
    return stats.isDirectory() ? `${stats.ino}-${stats.birthtimeMs}` : null;
  } catch {
    return null;
  }
}
