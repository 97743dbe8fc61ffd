// Fits a torrent's names to one filesystem. They are safe already, but exFAT, NTFS and SMB refuse some
// characters, encrypted folders take only short names, and some disks take two names for one.
import { join } from 'node:path';
import { fitName, foldName } from '../snark/api/index.js';
import { exists } from './disk-file.js';
import { Listings } from './listings.js';
import { isSamePath, nearestFolder, takesName } from './probes.js';

/** Every filesystem in use takes a name of this length. eCryptfs stops at 143. */
const ALWAYS_FITS_BYTES = 128;
/** The characters that some filesystem refuses. */
const DOUBTFUL = /[^\x20-\x7e]|[<>:"\\|?*]/gu;

const isDoubtful = (name: string): boolean =>
  name.search(DOUBTFUL) >= 0 || name.length > ALWAYS_FITS_BYTES;

/** What one filesystem takes. Each question is tried once, with an empty file. */
class NameRules {
  private folder: Promise<string | undefined> | undefined;
  private readonly characters = new Map<string, boolean>();
  /** The longest name that is known to fit, and the shortest that is known not to. */
  private readonly bytes = { fit: ALWAYS_FITS_BYTES, refused: Infinity };

  constructor(private readonly dir: string) {}

  async fit(name: string): Promise<string> {
    // A folder that cannot be written to tells nothing, and needs no new names.
    const folder = await (this.folder ??= this.findWritableFolder());
    if (folder === undefined) return name;
    let fitted = name;
    for (const character of new Set(name.match(DOUBTFUL)))
      if (!(await this.takes(folder, character))) fitted = fitted.replaceAll(character, '_');
    return fitName(fitted, '', true, await this.maxBytes(folder, Buffer.byteLength(fitted)));
  }

  /** The limit for a name that is about to get a number. */
  get knownMaxBytes(): number | undefined {
    return this.bytes.refused === Infinity ? undefined : this.bytes.fit;
  }

  private async findWritableFolder(): Promise<string | undefined> {
    const folder = await nearestFolder(this.dir);
    return (await takesName(folder, '')) ? folder : undefined;
  }

  /** Characters beyond ASCII are judged by the first of their block of 4,096. */
  private async takes(folder: string, character: string): Promise<boolean> {
    const code = character.codePointAt(0) ?? 0;
    const key = code < 0x80 ? character : `block ${code < 0x100 ? -1 : code >> 12}`;
    const verdict = this.characters.get(key) ?? (await this.ask(folder, character));
    this.characters.set(key, verdict);
    return verdict;
  }

  private async maxBytes(folder: string, wanted: number): Promise<number> {
    const { bytes } = this;
    while (bytes.fit < wanted && bytes.fit + 1 < bytes.refused) {
      const length = bytes.refused === Infinity ? wanted : (bytes.fit + bytes.refused) >> 1;
      bytes[(await this.ask(folder, '', length)) ? 'fit' : 'refused'] = length;
    }
    return bytes.fit;
  }

  /** A refusal counts only if a plain name still works, since the disk may just have filled up. */
  private async ask(folder: string, text: string, bytes?: number): Promise<boolean> {
    return (await takesName(folder, text, bytes)) || !(await takesName(folder, ''));
  }
}

/** A file or folder of the torrent. */
interface Entry {
  given: string;
  /** The indexes of the paths that go through it. */
  indexes: number[];
  isFile: boolean;
}

/** Returns the paths, changed only where the filesystem of `dir` demands it and nothing is there yet. */
export async function fitPaths(dir: string, paths: readonly string[]): Promise<string[]> {
  const isPlain = !paths.some(isDoubtfulPath) && new Set(paths.map(foldName)).size === paths.length;
  if (isPlain) return [...paths];
  const rules = new NameRules(dir);
  const listings = new Listings();
  const parts = paths.map((path) => path.split('/'));

  async function fitFolder(folder: string, indexes: number[], depth: number): Promise<void> {
    const wishes: (Entry & { name: string; isThere: boolean })[] = [];
    for (const entry of entriesOf(parts, indexes, depth)) {
      const path = join(folder, entry.given);
      // The download folder is not listed, since it can hold thousands of names.
      const isThere = await (depth === 0 ? exists(path) : listings.has(path));
      const name = !isThere && isDoubtful(entry.given) ? await rules.fit(entry.given) : entry.given;
      wishes.push({ ...entry, name, isThere });
    }
    // Names that exist or need no change are handed out first, so that no fitted one displaces them.
    const rank = ({ isThere, name, given }: (typeof wishes)[number]): number =>
      isThere ? 0 : name === given ? 1 : 2;
    const taken = new Map<string, { name: string; isFile: boolean }>();
    for (const wish of wishes.sort((a, b) => rank(a) - rank(b))) {
      const { isFile } = wish;
      const collides = async (name: string): Promise<boolean> => {
        const other = taken.get(foldName(name));
        // Two folders that differ only in spelling may become one.
        if (!other || wish.isThere || (name === wish.given && !isFile && !other.isFile))
          return false;
        return isSamePath(join(folder, name), join(folder, other.name));
      };
      let { name } = wish;
      for (let number = 1; await collides(name); number++)
        name = fitName(wish.name, `.${number}`, isFile, rules.knownMaxBytes);
      taken.set(foldName(name), { name, isFile });
      for (const index of wish.indexes) parts[index]?.splice(depth, 1, name);
      if (!isFile) await fitFolder(join(folder, name), wish.indexes, depth + 1);
    }
  }

  await fitFolder(dir, [...paths.keys()], 0);
  return parts.map((names) => names.join('/'));
}

const isDoubtfulPath = (path: string): boolean =>
  isDoubtful(path) && path.split('/').some(isDoubtful);

/** The files and folders that these paths have at one depth. */
function entriesOf(parts: string[][], indexes: number[], depth: number): Iterable<Entry> {
  const entries = new Map<string, Entry>();
  for (const index of indexes) {
    const names = parts[index] ?? [];
    const name = names[depth] ?? '';
    const entry = entries.get(name) ?? {
      given: name,
      indexes: [],
      isFile: names.length === depth + 1,
    };
    entry.indexes.push(index);
    entries.set(name, entry);
  }
  return entries.values();
}
