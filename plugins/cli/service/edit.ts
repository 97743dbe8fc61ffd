// The commands that show a part of one torrent, after making any changes that the flags ask for.
import { displayUrl } from '../../net/api/index.js';
import type { FilePriority, FileStatus, TorrentDetails } from '../../snark/api/index.js';
import { print, printFields, printNote, printTable } from '../output.js';
import type { ReadFlags } from './option-flags.js';
import { printResult, openTorrent, type RemoteOptions } from './requests.js';
import { FILE_COLUMNS, optionFields } from './views.js';

/**
 * Returns the files that match `choice`: an index, a range such as 3-7, `all`, or a file's or
 * folder's path.
 */
function select(files: FileStatus[], choice: string): FileStatus[] {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(choice) ?? [];
  const folder = `${choice.replace(/\/$/, '')}/`;
  const chosen = files.filter(({ index, path }) => {
    if (first !== undefined) return index >= Number(first) && index <= Number(last);
    const inside = path.slice(path.indexOf('/') + 1);
    return choice === 'all' || [path, inside].some((each) => `${each}/`.startsWith(folder));
  });
  if (chosen.length > 0) return chosen;
  throw new Error(`no file matches "${choice}"; "boojum files" lists them`);
}

export async function priority(
  id: string,
  level: FilePriority,
  choices: string[],
  options: RemoteOptions,
): Promise<void> {
  const torrent = await openTorrent(id, options);
  const files = await torrent.files();
  const chosen = new Set(choices.flatMap((each) => select(files, each)).map(({ index }) => index));
  await torrent.change('PATCH', '/files', { files: [...chosen], priority: level });
  const changed = (await torrent.files()).filter(({ index }) => chosen.has(index));
  printResult(options, changed, () => printTable(changed, FILE_COLUMNS));
}

export async function trackers(
  id: string,
  options: RemoteOptions & { add?: string[]; remove?: string[]; clear?: boolean },
): Promise<void> {
  const { add = [], remove = [], clear = false } = options;
  const torrent = await openTorrent(id, options);
  const read = async () => (await torrent.read<TorrentDetails>('/details')).trackers;
  let tiers = await read();
  const unknown = remove.find((url) => !tiers.flat().includes(url));
  if (unknown !== undefined) {
    throw new Error(`${displayUrl(unknown)} is not one of its trackers; give the whole URL`);
  }
  if (clear || add.length + remove.length > 0) {
    const kept = clear ? [] : tiers.map((tier) => tier.filter((url) => !remove.includes(url)));
    const added = [...new Set(add)].filter((url) => !kept.flat().includes(url));
    const wanted = [...kept.filter((tier) => tier.length > 0), ...added.map((url) => [url])];
    await torrent.change('PUT', '/trackers', { trackers: wanted });
    tiers = await read();
  }
  printResult(options, tiers, () => {
    if (tiers.length === 0) printNote('it has no trackers');
    for (const tier of tiers) print(tier.join('  '));
  });
}

export async function torrentOptions(
  readFlags: ReadFlags,
  id: string,
  flags: RemoteOptions,
): Promise<void> {
  const torrent = await openTorrent(id, flags);
  const status = await torrent.change('PATCH', '', readFlags(torrent.status));
  const options = flags.json ? [] : await torrent.declaredOptions();
  printResult(flags, status, () => printFields(optionFields(status, options)));
}
