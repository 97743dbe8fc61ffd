// Adapts a torrent's names to one filesystem. The names are already safe, but exFAT, NTFS and SMB
// refuse some characters, encrypted folders accept only short names, and some disks ignore case.
import { join } from 'node:path';
import { fitName, foldName } from '../snark/api/index.js';
import { exists } from './disk-file.js';
import { FolderListings } from './listings.js';
import { isSamePath, nearestFolder, acceptsName } from './probes.js';

/** Every filesystem in use takes a name of this length. eCryptfs stops at 143. */
const ALWAYS_FITS_BYTES = 128;
/** The characters that some filesystem refuses. */
const UNPORTABLE = /[^\x20-\x7e]|[<>:"\\|?*]/gu;

const isUnportable = (name: string): boolean =>
  name.search(UNPORTABLE) >= 0 || name.length > ALWAYS_FITS_BYTES;

/** Finds out which names a filesystem accepts, by creating empty files. Each result is cached. */
class NameRules {
  private folder: Promise<string | undefined> | undefined;
  private readonly characters = new Map<string, boolean>();
  /** The longest name that is known to fit, and the shortest that is known not to. */
  private readonly bytes = { fit: ALWAYS_FITS_BYTES, refused: Infinity };

  constructor(private readonly dir: string) {}

  async fit(name: string): Promise<string> {
    // A read-only folder cannot be probed, and no file will be created in it anyway.
    const folder = await (this.folder ??= this.findWritableFolder());
    if (folder === undefined) return name;
    let fitted = name;
    for (const character of new Set(name.match(UNPORTABLE)))
      if (!(await this.accepts(folder, character))) fitted = fitted.replaceAll(character, '_');
    return fitName(fitted, '', true, await this.maxBytes(folder, Buffer.byteLength(fitted)));
  }

  /** The longest name that fits, in bytes. Undefined until a name has been refused as too long. */
  get knownMaxBytes(): number | undefined {
    return this.bytes.refused === Infinity ? undefined : this.bytes.fit;
  }

  private async findWritableFolder(): Promise<string | undefined> {
    const folder = await nearestFolder(this.dir);
    return (await acceptsName(folder, '')) ? folder : undefined;
  }

  /** Beyond ASCII, the first character probed stands for its whole block of 4,096 code points. */
  private async accepts(folder: string, character: string): Promise<boolean> {
    const code = character.codePointAt(0) ?? 0;
    const key = code < 0x80 ? character : `block ${code < 0x100 ? -1 : code >> 12}`;
    const verdict = this.characters.get(key) ?? (await this.probe(folder, character));
    this.characters.set(key, verdict);
    return verdict;
  }

  private async maxBytes(folder: string, wanted: number): Promise<number> {
    const { bytes } = this;
    while (bytes.fit < wanted && bytes.fit + 1 < bytes.refused) {
      const length = bytes.refused === Infinity ? wanted : (bytes.fit + bytes.refused) >> 1;
      bytes[(await this.probe(folder, '', length)) ? 'fit' : 'refused'] = length;
    }
    return bytes.fit;
  }

  /** A refusal counts only if a plain name still works, since the disk may just have filled up. */
  private async probe(folder: string, text: string, bytes?: number): Promise<boolean> {
    return (await acceptsName(folder, text, bytes)) || !(await acceptsName(folder, ''));
  }
}

/** A file or folder of the torrent. */
interface PathEntry {
  given: string;
  /** The indexes of the paths that go through it. */
  indexes: number[];
  isFile: boolean;
}

/** Returns the paths, changed only where the filesystem of `dir` demands it and nothing is there yet. */
export async function fitPaths(dir: string, paths: readonly string[]): Promise<string[]> {
  const isPlain =
    !paths.some(isUnportablePath) && new Set(paths.map(foldName)).size === paths.length;
  if (isPlain) return [...paths];
  const rules = new NameRules(dir);
  const listings = new FolderListings();
  const parts = paths.map((path) => path.split('/'));

  async function fitFolder(folder: string, indexes: number[], depth: number): Promise<void> {
    const proposals: (PathEntry & { name: string; isThere: boolean })[] = [];
    for (const entry of entriesOf(parts, indexes, depth)) {
      const path = join(folder, entry.given);
      // The download folder is not listed, since it can hold thousands of names.
      const isThere = await (depth === 0 ? exists(path) : listings.has(path));
      const name =
        !isThere && isUnportable(entry.given) ? await rules.fit(entry.given) : entry.given;
      proposals.push({ ...entry, name, isThere });
    }
    // Names that exist or need no change are assigned first, so that no changed name takes them.
    const rank = ({ isThere, name, given }: (typeof proposals)[number]): number =>
      isThere ? 0 : name === given ? 1 : 2;
    const taken = new Map<string, { name: string; isFile: boolean }>();
    for (const proposal of proposals.sort((a, b) => rank(a) - rank(b))) {
      const { isFile } = proposal;
      const collides = async (name: string): Promise<boolean> => {
        const other = taken.get(foldName(name));
        // Two folders that differ only in spelling may become one.
        if (!other || proposal.isThere || (name === proposal.given && !isFile && !other.isFile))
          return false;
        return isSamePath(join(folder, name), join(folder, other.name));
      };
      let { name } = proposal;
      for (let number = 1; await collides(name); number++)
        name = fitName(proposal.name, `.${number}`, isFile, rules.knownMaxBytes);
      taken.set(foldName(name), { name, isFile });
      for (const index of proposal.indexes) parts[index]?.splice(depth, 1, name);
      if (!isFile) await fitFolder(join(folder, name), proposal.indexes, depth + 1);
    }
  }

  await fitFolder(dir, [...paths.keys()], 0);
  return parts.map((names) => names.join('/'));
}

const isUnportablePath = (path: string): boolean =>
  isUnportable(path) && path.split('/').some(isUnportable);

/** The files and folders that these paths have at one depth. */
function entriesOf(parts: string[][], indexes: number[], depth: number): Iterable<PathEntry> {
  const entries = new Map<string, PathEntry>();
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
