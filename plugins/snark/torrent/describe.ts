// Builds the status objects that users see for a torrent, its peers and its files.
import { join } from 'node:path';
import type { Bitfield } from '../api/bitfield.js';
import type { FileStatus, PeerStatus, TorrentCounts, TorrentStatus } from '../api/status.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { clientFromPeerId } from '../wire/client-name.js';
import { declaredOptions } from './declarations.js';
import { priorityOf } from './layout.js';
import { withOptions } from './options.js';
import type { TorrentRecord } from './record.js';
import type { Runner } from './runner.js';

/** Data that was on disk from the start counts as downloaded, so a first seed has a ratio too. */
export function ratioOf({ uploaded, downloaded, wanted, left }: TorrentRecord): number {
  return uploaded / Math.max(1, downloaded, wanted - left);
}

export function seededMsOf({ seededMs, seedingSince }: TorrentRecord, uptimeMs: number): number {
  return seededMs + Math.max(0, uptimeMs - (seedingSince ?? uptimeMs));
}

export function describeTorrent(runner: Runner, queuePosition: number): TorrentStatus {
  const { record, swarm, data, state } = runner;
  swarm.updateTotals();
  const { infoHash, name, length, wanted, left, downloaded, uploaded, dir, network } = record;
  const downloadRate = Math.round(swarm.meters?.down.rate ?? 0);
  const status = {
    infoHash,
    name,
    state,
    progress: wanted > 0 ? 1 - left / wanted : Number(record.fileCount > 0),
    length,
    left: Math.min(left, length),
    downloaded,
    uploaded,
    ratio: ratioOf(record),
    downloadRate,
    uploadRate: Math.round(swarm.meters?.up.rate ?? 0),
    secondsLeft: left > 0 && downloadRate > 0 ? Math.ceil(left / downloadRate) : null,
    peers: swarm.peers.size + swarm.suppliers.size,
    error: runner.fault?.message ?? null,
    activity: data.activity && { ...data.activity },
    dir,
    path: join(record.location, name),
    queuePosition,
    private: record.private,
    network,
    addedAt: record.addedAt,
    finishedAt: record.finishedAt,
    seedingSeconds: Math.floor(seededMsOf(record, runner.host.uptimeMs()) / 1000),
  };
  return withOptions(status, record, declaredOptions(runner.host.services));
}

export function describeCounts(runner: Runner): TorrentCounts {
  const { record, swarm, host } = runner;
  const { fileCount, length, lacking } = record;
  const idleMs =
    record.phase === 'finished'
      ? host.uptimeMs() - record.lastUploadAt
      : runner.now() - swarm.lastTransferAt;
  return {
    files: fileCount,
    verified: Math.max(0, length - lacking),
    idleSeconds: Math.max(0, Math.floor(idleMs / 1000)),
  };
}

export function describePeers({ swarm }: Runner): PeerStatus[] {
  const peers = [...swarm.peers].map((peer) => ({
    address: peer.label,
    client: peer.clientName ?? clientFromPeerId(peer.identity.peerId),
    source: peer.source,
    network: peer.swarm.network,
    protocol: peer.protocol ?? null,
    encrypted: peer.encrypted,
    progress: peer.pieces.count / Math.max(1, peer.pieces.size),
    downloadRate: Math.round(peer.downloadRate),
    uploadRate: Math.round(peer.uploadRate),
    chokesUs: peer.chokesUs,
    choked: peer.choked,
    interested: peer.interested,
    interesting: peer.interesting,
  }));
  const suppliers = [...swarm.suppliers].map(({ options, source, received, network }) => ({
    address: options.label,
    client: source,
    source,
    network,
    protocol: null,
    encrypted: false,
    progress: 1,
    downloadRate: Math.round(received.rate),
    uploadRate: 0,
    chokesUs: false,
    choked: true,
    interested: false,
    interesting: true,
  }));
  return [...peers, ...suppliers];
}

export function describeFiles(
  { files, geometry }: Metainfo,
  have: Bitfield,
  priorities: string,
): FileStatus[] {
  return files.map((file, index) => {
    const { path, offset, length } = file;
    const { first, end } = geometry.piecesOf(file);
    let remaining = 0;
    let previewable = length;
    for (let piece = first; piece < end; piece++) {
      if (have.has(piece)) continue;
      const from = Math.max(offset, geometry.offsetOf(piece));
      remaining += Math.min(offset + length, geometry.offsetOf(piece + 1)) - from;
      previewable = Math.min(previewable, from - offset);
    }
    return { index, path, length, priority: priorityOf(priorities, index), remaining, previewable };
  });
}
