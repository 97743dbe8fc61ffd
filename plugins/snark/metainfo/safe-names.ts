// A torrent's names are untrusted. They are made safe here, once, for every later use. Users' data
// is stored under the results, so changing the result for any name needs a migration.

const MAX_NAME_BYTES = 255;
const MAX_EXTENSION_BYTES = 16;
const DEVICE_NAME = /^(con|prn|aux|nul|com[0-9]|lpt[0-9])(?= *(\.|$))/i;
const UNSAFE = process.platform === 'win32' ? /[\p{Cc}/\\<>:"|?*]/gu : /[\p{Cc}/\\]/gu;
/** Text-direction controls, which can make `gpj.exe` look like `exe.jpg`. */
const REORDERING = /[\u202a-\u202e\u2066-\u2069]/g;

/** Most names match this, and skip the slower checks. */
const PLAIN = /^[\w .-]{0,254}\w$/;

/** Cuts the stem so that it fits with the tag and the extension, on a character boundary. */
export function fitName(
  name: string,
  tag = '',
  keepExtension = true,
  maxBytes = MAX_NAME_BYTES,
): string {
  if (tag === '' && Buffer.byteLength(name) <= maxBytes) return name;
  const dot = name.lastIndexOf('.');
  const hasExtension =
    keepExtension && dot > 0 && Buffer.byteLength(name.slice(dot)) <= MAX_EXTENSION_BYTES;
  const ending = tag + (hasExtension ? name.slice(dot) : '');
  const stem = Buffer.from(hasExtension ? name.slice(0, dot) : name);
  let cut = Math.min(stem.length, maxBytes - Buffer.byteLength(ending));
  while (((stem[cut] ?? 0) & 0xc0) === 0x80) cut--;
  return stem.toString('utf8', 0, cut) + ending;
}

export function safeName(name: string): string {
  if (PLAIN.test(name) && !DEVICE_NAME.test(name)) return name;
  const filtered = name.replace(UNSAFE, '_').replace(REORDERING, '_').replace(DEVICE_NAME, '$1_');
  // The last step also turns "." and ".." into plain names.
  return fitName(filtered).replace(/[. ]$/, '_') || '_';
}

/** Whether this system accepts the name unchanged, and it cannot lead out of its folder. */
function isHarmless(name: string): boolean {
  return process.platform !== 'win32' && !/^\.{0,2}$|[/\0]/.test(name) && fitName(name) === name;
}

/** A key that is equal for names which differ only in letter case or Unicode form. */
export const foldName = (name: string): string => name.normalize('NFC').toUpperCase();

/** Equates fewer names than `foldName`. Do not change it: it decides where existing data is. */
const fold = (path: string): string => path.normalize('NFC').toLowerCase();

export interface SafePath {
  path: string;
  originalPath?: string;
}

/**
 * Gives each file a safe path that no other file or folder has, whatever the letter case. In a
 * clash, a folder keeps its name, or else the earlier file does.
 */
export function placeFiles(files: readonly (readonly string[])[]): SafePath[] {
  const taken = new Set<string>();
  // Files come folder by folder, so the previous file's folder is cached.
  let last: { names: readonly string[]; folder: string } | undefined;
  function placeFolder(names: readonly string[]): string {
    if (last?.names.length === names.length && last.names.every((name, at) => name === names[at]))
      return last.folder;
    const folder = names.map((each) => `${safeName(each)}/`).join('');
    for (let path = fold(folder.slice(0, -1)); path !== '' && !taken.has(path);) {
      taken.add(path);
      path = path.slice(0, Math.max(0, path.lastIndexOf('/')));
    }
    last = { names, folder };
    return folder;
  }
  const entries = files.map((parts) => ({
    parts,
    folder: placeFolder(parts.slice(0, -1)),
    name: safeName(parts.at(-1) ?? ''),
    path: '',
  }));
  // Unique names are handed out first, so that a numbered one never displaces a real one.
  const reserve = (path: string): boolean => taken.size < taken.add(fold(path)).size;
  for (const entry of entries)
    if (reserve(entry.folder + entry.name)) entry.path = entry.folder + entry.name;
  const lastNumber = new Map<string, number>();
  for (const entry of entries) {
    while (entry.path === '') {
      // Long names may differ only in the part that the number replaces, so they share a counter.
      const key = fold(entry.folder + fitName(entry.name, '.0000000'));
      const number = (lastNumber.get(key) ?? 0) + 1;
      lastNumber.set(key, number);
      const path = entry.folder + fitName(entry.name, `.${number}`);
      if (reserve(path)) entry.path = path;
    }
  }
  const inUse = new Set(entries.map(({ path }) => path));
  return entries.map(({ parts, path }) => {
    const originalPath = parts.join('/');
    if (inUse.has(originalPath) || !parts.every(isHarmless)) return { path };
    inUse.add(originalPath);
    return { path, originalPath };
  });
}
