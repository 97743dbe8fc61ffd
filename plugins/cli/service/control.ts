// The commands that act on whole torrents.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { formatAddress, type PeerAddress } from '../../snark/api/index.js';
import type { TorrentAction, TorrentStatus } from '../../snark/api/index.js';
import { UsageError } from '../invocation.js';
import { print, printWarning } from '../output.js';
import { Remote } from '../remote.js';
import { allPages, printResult, runForEach, openTorrent, torrentPath } from './requests.js';
import type { RemoteOptions } from './requests.js';
import { printDone } from './views.js';

export async function act(
  { key, done }: Pick<TorrentAction, 'key' | 'done'>,
  ids: string[],
  options: RemoteOptions & { all?: boolean },
): Promise<void> {
  if (ids.length > 0 === Boolean(options.all)) throw new UsageError('give an ID, or else --all');
  const remote = await Remote.connect(options);
  const targets = options.all
    ? (await allPages<TorrentStatus>(remote, '/torrents')).map(({ infoHash }) => infoHash)
    : ids;
  const work = (id: string) => remote.call<TorrentStatus>('POST', torrentPath(id, `/${key}`));
  await runForEach(options, targets, work, printDone(done));
}

export async function remove(
  ids: string[],
  options: RemoteOptions & { data?: boolean },
): Promise<void> {
  const remote = await Remote.connect(options);
  const { data = false } = options;
  async function work(id: string): Promise<TorrentStatus> {
    const status = await remote.call<TorrentStatus>('GET', torrentPath(id));
    await remote.call('DELETE', torrentPath(status.infoHash), { query: { data } });
    if (data && status.progress > 0 && existsSync(status.path))
      printWarning(`${status.path} still holds files that are shared, edited or not the torrent's`);
    return status;
  }
  await runForEach(options, ids, work, printDone(data ? 'deleted' : 'removed'));
}

export async function move(id: string, dir: string, options: RemoteOptions): Promise<void> {
  if (dir === '') throw new UsageError('the folder is empty; give "." for the current one');
  const torrent = await openTorrent(id, options);
  const status = await torrent.change('POST', '/move', { dir: resolve(dir) });
  printResult(options, status, () => print(`moved ${status.name} to ${status.dir}`));
}

export async function rename(
  id: string,
  name: string,
  options: RemoteOptions & { path?: string },
): Promise<void> {
  const { path } = options;
  const torrent = await openTorrent(id, options);
  const status = await torrent.change('POST', '/rename', { name, path });
  printResult(options, status, () => print(`renamed ${path ?? torrent.status.name} to ${name}`));
}

export async function queue(id: string, place: string, options: RemoteOptions): Promise<void> {
  const positions = (from: number) =>
    new Map([
      ['top', 0],
      ['up', Math.max(0, from - 1)],
      ['down', from + 1],
      ['bottom', 2 ** 31],
    ]);
  if (!positions(0).has(place) && !/^\d{1,9}$/.test(place)) {
    throw new UsageError(`"${place}" is no place; give top, up, down, bottom or a number from 0`);
  }
  const torrent = await openTorrent(id, options);
  const queuePosition = positions(torrent.status.queuePosition).get(place) ?? Number(place);
  printResult(options, await torrent.change('PATCH', '', { queuePosition }), (status) =>
    print(`${status.name} is at position ${status.queuePosition}`),
  );
}

export async function connect(
  id: string,
  peers: PeerAddress[],
  options: RemoteOptions,
): Promise<void> {
  const torrent = await openTorrent(id, options);
  const status = await torrent.change('POST', '/peers', { peers: peers.map(formatAddress) });
  printResult(options, status, printDone('connecting'));
}
