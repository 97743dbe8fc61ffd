// I2PSnark: .torrent files in its data folder, and i2psnark.config.d/sC/HASH.config for each.
import { basename, dirname, join, resolve } from 'node:path';
import { asError, ifMissing, parseConfig, readFileLimited } from '../../../core/api/index.js';
import { Bitfield, I2P_NETWORK, readMetainfo, swarmHash } from '../../snark/api/index.js';
import type { Metainfo } from '../../snark/api/index.js';
import {
  findFolder,
  isAbsoluteAnywhere,
  magnetOf,
  namesIn,
  positive,
  spellingsOf,
  stemsOf,
} from '../foreign.js';
import type {
  ForeignEntry,
  ForeignData,
  ForeignTorrent,
  MapPath,
  ClientReader,
} from '../foreign.js';

const MAIN_FILE = 'i2psnark.config';
const MAX_CONFIG_BYTES = 4 * 1024 * 1024;

class Config {
  constructor(private readonly values = new Map<string, string>()) {}

  static async read(path: string): Promise<Config> {
    return new Config(parseConfig(await readFileLimited(path, MAX_CONFIG_BYTES)));
  }

  text(key: string): string | undefined {
    return this.values.get(key) || undefined;
  }

  number(key: string): number | undefined {
    return this.checked(key, /^-?\d+$/, 'a whole number', Number);
  }

  flag(key: string): boolean | undefined {
    return this.checked(key, /^(true|false)$/i, 'true or false', (text) => /true/i.test(text));
  }

  checked<T>(key: string, form: RegExp, wanted: string, read: (text: string) => T): T | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    if (form.test(text)) return read(text);
    throw new Error(`${key} is "${text.slice(0, 40)}", which is not ${wanted}`);
  }
}

interface I2psnarkSetup {
  dataDir: string;
  autoStart: boolean;
  mapPath: MapPath;
}

const i2psnarkFileName = (name: string): string =>
  name.replace(/[\p{Cc}<>:"/\\|?*\u2028\u2029]|^\.|[. ]$/gu, '_');

/**
 * Decodes I2PSnark's bit field, where `.` means all pieces. One that does not fit the torrent gives
 * undefined, so the data is hashed.
 */
function piecesOf(text: string, count: number): Bitfield | undefined {
  if (text === '.') return Bitfield.full(count);
  try {
    return Bitfield.from(Buffer.from(text.replaceAll('~', '_'), 'base64url'), count);
  } catch {
    return undefined;
  }
}

function dataOf(
  metainfo: Metainfo,
  config: Config,
  base: string | undefined,
  dataDir: string,
): ForeignData {
  const { pieceCount } = metainfo.geometry;
  const pieces = piecesOf(config.text('bitfield') ?? '', pieceCount);
  const stamp = pieces && config.number('stamp');
  const priorities = config.checked('priority', /^[-\d,\s]*$/, 'a list of numbers', (text) =>
    text.split(',').map(Number),
  );
  const keepsNames = config.flag('preserveFileNames') ?? false;
  const files = metainfo.files.map((file) => {
    const usual = [metainfo.originalName, ...file.parts].map(i2psnarkFileName).join('/');
    const spellings = keepsNames ? [...spellingsOf(file), usual] : [usual, ...spellingsOf(file)];
    const inBase = spellings.map((path) =>
      path.replace(/^[^/]*/, (name) => basename(base ?? name)),
    );
    const priority = priorities?.[file.listed] ?? 0;
    return {
      paths: inBase,
      priority: priority < 0 ? 'skip' : priority > 0 ? 'high' : 'normal',
      // The stamp has no fractions of a millisecond.
      goodUntil: stamp === undefined ? -Infinity : stamp + 1,
    } as const;
  });
  const folders = [base === undefined ? dataDir : dirname(base)];
  return { metainfo, folders, files, pieces: pieces ?? new Bitfield(pieceCount) };
}

async function readTorrent(
  { infoHash, torrent, state }: { infoHash: string; torrent?: string; state?: string },
  { dataDir, autoStart, mapPath }: I2psnarkSetup,
): Promise<ForeignTorrent> {
  const config = state ? await Config.read(state) : new Config();
  const pathAt = (key: string): string | undefined => config.checked(key, /./, 'a path', mapPath);
  if (!torrent && !config.flag('magnet')) throw new Error(`${dataDir} has no .torrent for it`);
  const metainfo = torrent ? await readMetainfo(torrent) : undefined;
  const data = metainfo && dataOf(metainfo, config, pathAt('base'), dataDir);
  const tracker = config.text('magnet_tr') ?? '';
  return {
    source: metainfo ?? magnetOf(infoHash, config.text('magnet_dn'), [tracker]),
    options: {
      dir: data?.folders[0] ?? pathAt('magnet_dir') ?? dataDir,
      network: I2P_NETWORK,
      paused: !(config.flag('running') ?? autoStart),
      inOrder: config.flag('inOrder'),
    },
    past: {
      addedAt: positive(config.number('added')),
      finishedAt: positive(config.number('completed')),
      uploaded: positive(config.number('uploaded')),
    },
    data,
  };
}

export const readI2psnark: ClientReader = async (given, mapPath) => {
  const found = await findFolder(
    [given, join(given, `${MAIN_FILE}.d`), join(given, '..', `${MAIN_FILE}.d`)],
    (names, dir) =>
      (names.includes(MAIN_FILE) && !names.includes(`${MAIN_FILE}.d`)) ||
      basename(dir) === `${MAIN_FILE}.d`,
  );
  if (!found)
    throw new Error(`${given} has no ${MAIN_FILE}.d; give I2P's config folder, such as ~/.i2p`);
  const main = (await Config.read(join(found.dir, MAIN_FILE)).catch(ifMissing)) ?? new Config();
  const written = main.text('i2psnark.dir') ?? 'i2psnark';
  const dataDir = isAbsoluteAnywhere(written)
    ? mapPath(written)
    : resolve(found.dir, '..', written);
  const setup = { dataDir, mapPath, autoStart: main.flag('i2psnark.autoStart') ?? false };
  const inDataDir = await namesIn(dataDir);
  if (!inDataDir)
    throw new Error(
      `i2psnark.dir is ${dataDir}, which is missing; mount it, or give --map FROM=TO`,
    );

  const files = new Map<string, { torrent?: string; state?: string }>();
  const unreadable: ForeignEntry[] = [];
  for (const folder of found.names.filter((name) => /^s.$/.test(name))) {
    for (const stem of stemsOf((await namesIn(join(found.dir, folder))) ?? [], '.config'))
      files.set(stem.toLowerCase(), { state: join(found.dir, folder, `${stem}.config`) });
  }
  for (const stem of stemsOf(inDataDir, '.torrent')) {
    const torrent = join(dataDir, `${stem}.torrent`);
    try {
      const infoHash = swarmHash(await readMetainfo(torrent));
      files.set(infoHash, { ...files.get(infoHash), torrent });
    } catch (error) {
      unreadable.push({ origin: torrent, read: () => Promise.reject(asError(error)) });
    }
  }
  const entries = [...files].map(([infoHash, paths]) => ({
    origin: paths.state ?? paths.torrent ?? infoHash,
    read: () => readTorrent({ infoHash, ...paths }, setup),
  }));
  return [...entries, ...unreadable];
};
