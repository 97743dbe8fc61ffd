// What the remote-control commands share.
import { describeError } from '../../../core/api/index.js';
import type { DeclarationsReply, Page } from '../../console/api/index.js';
import { hideUrls } from '../../net/api/index.js';
import { TORRENT_OPTIONS, type FileStatus, type TorrentStatus } from '../../snark/api/index.js';
import { EXIT, UsageError, type CommonOptions } from '../invocation.js';
import { printError, printJson } from '../output.js';
import { Remote, RemoteError, type CallOptions } from '../remote.js';

export interface RemoteOptions extends CommonOptions {
  json?: boolean;
}

export function torrentPath(id: string, part = ''): string {
  if (id === '') throw new UsageError('the ID is empty; give an info-hash, its start, or a name');
  return `/torrents/${encodeURIComponent(id)}${part}`;
}

/** Undefined if the service is of a version that has no such route. */
const declarationsOf = (remote: Remote): Promise<DeclarationsReply | undefined> =>
  remote.call<DeclarationsReply>('GET', '/declarations').catch((error: unknown) => {
    if (error instanceof RemoteError && error.status === 404) return undefined;
    throw error;
  });

/** Undefined unless a service answers, because help and completion must work without one. */
export function findDeclarations(options: CommonOptions): Promise<DeclarationsReply | undefined> {
  return Remote.find(options)
    .then((remote) => remote && declarationsOf(remote))
    .catch(() => undefined);
}

/** Calls on one torrent. It is found once, so that a rename or a new namesake cannot divert them. */
export async function openTorrent(id: string, options: RemoteOptions) {
  const path = torrentPath(id);
  const remote = await Remote.connect(options);
  const status = await remote.call<TorrentStatus>('GET', path);
  const at = (part: string): string => torrentPath(status.infoHash, part);
  return {
    status,
    read: <T>(part: string) => remote.call<T>('GET', at(part)),
    change: (method: string, part: string, body: unknown) =>
      remote.call<TorrentStatus>(method, at(part), { body }),
    declaredOptions: async () => (await declarationsOf(remote))?.options ?? TORRENT_OPTIONS,
    files: () => allPages<FileStatus>(remote, at('/files')),
    metainfo: () => remote.fetch('GET', at('/metainfo')),
  };
}

export async function allPages<Item>(
  remote: Remote,
  path: string,
  filter: CallOptions['query'] = {},
): Promise<Item[]> {
  const all: Item[] = [];
  for (;;) {
    const query = { ...filter, offset: all.length, limit: 10_000 };
    const { total, items } = await remote.call<Page<Item>>('GET', path, { query });
    all.push(...items);
    if (all.length >= total || items.length === 0) return all;
  }
}

/** Prints JSON if that was asked for, and otherwise leaves it to `readable`. */
export function answer<T>({ json }: RemoteOptions, value: T, readable: (value: T) => void): void {
  if (json) printJson(value);
  else readable(value);
}

/** Goes on after a failure, which is reported at once and in the exit code. */
export async function answerEach<T>(
  options: RemoteOptions,
  targets: readonly string[],
  work: (target: string) => Promise<T>,
  readable: (value: T) => void,
): Promise<void> {
  const results: T[] = [];
  for (const target of targets) {
    try {
      const result = await work(target);
      results.push(result);
      if (!options.json) readable(result);
    } catch (error) {
      printError(hideUrls(describeError(error)));
      process.exitCode = error instanceof UsageError ? EXIT.usage : EXIT.failure;
    }
  }
  if (options.json) printJson(results);
}
