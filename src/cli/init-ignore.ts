import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { lineEndOf, withFinalLineEnd } from '../config/files/line-ends.js';
import { kindOf, pathWithin, type Settings } from '../config/settings.js';
import { readSavedText, TextFileError, writeTextFile } from '../config/text-file.js';

const storedByUs = ['app/uploads', 'cache', 'content.sqlite*', 'secret', 'thumbnails'];
const isStoredByUs = /^(app|cache|content\.sqlite.*|secret|thumbnails)$/;

/** Keeps the secret and what the site writes as it runs out of git. Rules that are there already are not repeated. */
export function addIgnoreRules(
  folder: string,
  settings: Settings,
): { outcome: 'created' | 'updated' | 'kept'; path: string } {
  const path = join(folder, '.gitignore');
  const saved = readSavedText(path);
  const text = saved?.text ?? '';
  if (saved && saved.format.encoding !== 'utf-8') {
    throw new TextFileError(path, 1, 'git cannot read UTF-16, so it would not ignore .env. Save the file as UTF-8');
  }

  const bare = (rule: string): string => rule.trim().replace(/^\/|\/$/g, '');
  const present = new Set(text.split(/\r?\n/).map(bare));
  const missing = rulesFor(folder, settings).filter((rule) => !present.has(bare(rule)));
  if (missing.length === 0) return { outcome: 'kept', path };

  const lines = [...(text.trim() ? [''] : []), '# smart-resize', ...missing, ''];
  writeTextFile(path, withFinalLineEnd(text) + lines.join(lineEndOf(text)), { format: saved?.format });
  return { outcome: saved ? 'updated' : 'created', path };
}

function rulesFor(folder: string, { storage, store }: Settings): string[] {
  // A project may have a folder of that name already, with files that belong in git.
  const isShared = existsSync(storage) && readdirSync(storage).some((name) => !isStoredByUs.test(name));
  const written = isShared ? storedByUs.map((name) => join(storage, name)) : [storage];
  if (kindOf(store) === 'folder' && !written.some((path) => pathWithin(path, store) !== null)) written.push(store);
  const inside = written.map((path) => pathWithin(folder, path)).filter(Boolean);
  return ['node_modules/', '.env', ...inside.map((path) => `/${path}`)];
}
