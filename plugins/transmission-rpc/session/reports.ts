// session-stats, free-space, port-test and session-close.
import { z } from 'zod';
import { IP_NETWORK, Shutdown, StorageProvider, type SessionStats } from 'boojum/api';
import type { Method } from '../call.js';
import { folder, read, refuse } from '../input.js';

/** Boojum counts neither its starts nor the files that it has ever added. */
const describeTotals = ({ downloaded, uploaded, seconds }: SessionStats['run']) => ({
  downloadedBytes: downloaded,
  uploadedBytes: uploaded,
  secondsActive: seconds,
  filesAdded: 0,
  sessionCount: 1,
});

export const sessionStats: Method = (_args, { session }) => {
  const { torrents, downloadRate, uploadRate, run, total } = session.stats();
  const count = Object.values(torrents).reduce((sum, each) => sum + each);
  const active = torrents.metadata + torrents.downloading + torrents.seeding;
  return {
    torrentCount: count,
    activeTorrentCount: active,
    pausedTorrentCount: count - active,
    downloadSpeed: downloadRate,
    uploadSpeed: uploadRate,
    'current-stats': describeTotals(run),
    'cumulative-stats': describeTotals(total),
  };
};

export const freeSpace: Method = async (args, { extensions, config, snark }) => {
  const { path } = read(z.object({ path: folder }), args);
  const name = config.get(snark.storage);
  const storage = extensions.all(StorageProvider).find((each) => each.name === name);
  const space = (await storage?.space?.(path)) ?? refuse(`${name} storage cannot tell its space`);
  return { path, 'size-bytes': space.free, total_size: space.total };
};

/** Transmission asks a test server. Boojum does not, so it can report only an open port. */
export const testPort: Method = (_args, { session }) => {
  const ip = session.stats().networks.find(({ network }) => network === IP_NETWORK);
  if (ip?.reachedFromOutside) return { 'port-is-open': true };
  return refuse(
    'not known: no peer has connected from outside yet, and Boojum asks no test server',
  );
};

export const closeSession: Method = (_args, { extensions, signal }) => {
  const [shutdown = refuse('this router is part of another program; stop that')] =
    extensions.all(Shutdown);
  signal.addEventListener('abort', () => shutdown());
};
