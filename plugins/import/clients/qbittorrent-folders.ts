// A torrent under qBittorrent's automatic management records only where it is now. Where it will
// go when it is complete follows from its category and the settings.
import { join } from 'node:path';
import { ifMissing, parseConfig, readFileLimited } from '../../../core/api/index.js';
import { findFolder, isAbsoluteAnywhere } from '../foreign.js';

const MAX_FILE_BYTES = 4 * 1024 * 1024;

type Categories = Record<string, { save_path?: unknown } | null | undefined> | null;

function parseCategories(bytes: Buffer | undefined): Categories {
  try {
    return JSON.parse(bytes?.toString() ?? '{}') as Categories;
  } catch {
    return null;
  }
}

/** Resolves to a function that gives a category's folder, or undefined where it cannot be known. */
export async function readCategoryFolders(
  backup: string,
): Promise<(category: string) => string | undefined> {
  // Where the settings are, relative to BT_backup: in a container, with --profile, on Linux, and on
  // Windows.
  const places = [
    '..',
    '../../config',
    '../../../../.config/qBittorrent',
    '../../../Roaming/qBittorrent',
  ];
  const isSettings = (name: string): boolean => /^qBittorrent\.(conf|ini)$/.test(name);
  const found = await findFolder(
    places.map((place) => join(backup, place)),
    (names) => names.some(isSettings),
  );
  if (!found) return () => undefined;
  const read = (name = '') =>
    readFileLimited(join(found.dir, name), MAX_FILE_BYTES).catch(ifMissing);
  const settings = parseConfig((await read(found.names.find(isSettings))) ?? Buffer.of());
  const categories = parseCategories(await read('categories.json'));
  const base = settings
    .get(String.raw`Session\DefaultSavePath`)
    ?.replace(/^"(.*)"$/, '$1')
    .replace(/\\(.)/g, '$1');
  return (category) => {
    const own = categories?.[category]?.save_path;
    const path = typeof own === 'string' && own !== '' ? own : category;
    if (!categories) return undefined;
    return isAbsoluteAnywhere(path) ? path : base && `${base}/${path}`;
  };
}
