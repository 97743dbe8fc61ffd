// Packs and unpacks a plugin's zip. The whole zip is checked in memory before any file is written.
import { buffer } from 'node:stream/consumers';
import yauzl from 'yauzl';
import yazl from 'yazl';
import { failure } from '../../util/errors.js';
import { formatBytes, formatCount } from '../../util/text.js';

export const MAX_ENTRIES = 20_000;

/** A plugin's files by their relative paths, which use `/` as the separator. */
export type PluginFiles = Map<string, { data: Buffer; executable: boolean }>;

const KIND = { mask: 0o170000, file: 0o100000, folder: 0o040000, link: 0o120000 };
/** Every entry gets this date, so that the same files always make the same zip. */
const ZIP_DATE = new Date(2000, 0, 1);

export function zip(files: PluginFiles): Promise<Buffer> {
  const archive = new yazl.ZipFile();
  for (const [path, { data, executable }] of files) {
    const mode = KIND.file | (executable ? 0o755 : 0o644);
    archive.addBuffer(data, path, { mode, mtime: ZIP_DATE, forceDosTimestamp: true });
  }
  archive.end();
  return buffer(archive.outputStream);
}

/**
 * Refuses a name that could escape the plugin's folder on any platform, so that a package installs
 * the same way on all.
 */
function safePath(name: string): string {
  const parts = name.split(/[\\/]/).filter((part) => part !== '' && part !== '.');
  if (/^([\\/]|[a-z]:)/i.test(name) || parts.includes('..')) {
    throw new Error(`${name} lies outside the plugin's folder`);
  }
  const isOdd = /[\p{Cc}:]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu;
  if (parts.some((part) => isOdd.test(part))) throw new Error(`${name} is not a safe file name`);
  return parts.join('/');
}

function assertDistinct(paths: readonly string[]): void {
  const taken = new Set<string>();
  const folded = paths.map((path) => path.normalize().toLowerCase());
  for (const path of folded) {
    if (taken.has(path)) throw new Error(`it holds ${path} twice`);
    taken.add(path);
  }
  for (const path of folded) {
    for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1)) {
      const folder = path.slice(0, end);
      if (taken.has(folder)) throw new Error(`it holds ${folder} as both a file and a folder`);
    }
  }
}

function damaged(error: unknown): never {
  throw failure('its zip is damaged', error);
}

export async function unzip(bytes: Buffer, maxBytes: number): Promise<PluginFiles> {
  const archive = await yauzl.fromBufferPromise(bytes, { decodeStrings: false }).catch(damaged);
  if (archive.entryCount > MAX_ENTRIES) {
    throw new Error(`it holds more than ${formatCount(MAX_ENTRIES)} files`);
  }
  const entries: yauzl.Entry[] = [];
  try {
    for await (const entry of archive.eachEntry()) entries.push(entry);
  } catch (error) {
    damaged(error);
  }
  // The declared sizes can be trusted: yauzl fails an entry that unpacks to more.
  if (entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0) > maxBytes) {
    throw new Error(
      `unpacked, it is over the limit of ${formatBytes(maxBytes)}; see router.maxPluginSize`,
    );
  }
  const plain = entries.flatMap((entry) => {
    const name = entry.fileNameRaw.toString();
    const path = safePath(name);
    const mode = entry.externalFileAttributes >>> 16;
    const kind = mode & KIND.mask;
    if (kind === KIND.folder || /[\\/]$/.test(name) || path === '') return [];
    if (kind === 0 || kind === KIND.file) return { entry, path, executable: (mode & 0o100) !== 0 };
    throw new Error(`${name} is ${kind === KIND.link ? 'a link' : 'not a regular file'}`);
  });
  assertDistinct(plain.map(({ path }) => path));
  const files: PluginFiles = new Map();
  for (const { entry, path, executable } of plain) {
    const data = await archive.openReadStreamPromise(entry).then(buffer).catch(damaged);
    files.set(path, { data, executable });
  }
  return files;
}
