// Helpers for the commands that call the running service and print its results.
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

/** Returns undefined if the service is an older version, which lacks the route. */
const declarationsOf = (remote: Remote): Promise<DeclarationsReply | undefined> =>
  remote.call<DeclarationsReply>('GET', '/declarations').catch((error: unknown) => {
    if (error instanceof RemoteError && error.status === 404) return undefined;
    throw error;
  });

/**
 * Returns undefined, and never throws, if no service answers: help and completion must work without
 * one.
 */
export function findDeclarations(options: CommonOptions): Promise<DeclarationsReply | undefined> {
  return Remote.find(options)
    .then((remote) => remote && declarationsOf(remote))
    .catch(() => undefined);
}

/**
 * Looks a torrent up once and returns functions that call the API with its info-hash. They reach
 * the same torrent even if it is renamed, or another torrent takes its name.
 */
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

/** Reads every page of a paged route. */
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

/** Prints `value` as JSON if --json was given, and otherwise passes it to `readable`. */
export function printResult<T>(
  { json }: RemoteOptions,
  value: T,
  readable: (value: T) => void,
): void {
  if (json) printJson(value);
  else readable(value);
}

/**
 * Runs `work` on each target and prints the results. A failure is printed and sets the exit code,
 * and the other targets still run.
 */
export async function runForEach<T>(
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
