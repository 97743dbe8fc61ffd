import type { FileStatus, PeerStatus, PieceStatus, Torrent, TorrentCounts } from 'boojum/api';
import type { TorrentDetails, TorrentStatus, Why } from 'boojum/api';
import type { Entry } from '../roster.js';
import { mainMediaType } from './files.js';
import { showLimits, type Limits } from './limits.js';
import { isWebSeed } from './peers.js';
import type { Rules } from './rules.js';

const NO_PIECES: PieceStatus = { count: 0, have: new Uint8Array(), availability: new Uint8Array() };

/**
 * One torrent, for one answer. Each part is fetched if a field asks for it, and then once. A torrent
 * whose .torrent cannot be read, or that is removed meanwhile, must not fail the whole list.
 */
export class View {
  readonly torrent: Torrent;
  readonly status: TorrentStatus;
  readonly counts: TorrentCounts;
  private readonly known: {
    why?: Why;
    limits?: Limits;
    peers?: PeerStatus[];
    details?: Promise<TorrentDetails | undefined>;
    files?: Promise<FileStatus[]>;
    pieces?: Promise<PieceStatus>;
  } = {};

  constructor(
    readonly entry: Entry,
    readonly rules: Rules,
  ) {
    this.torrent = entry.torrent;
    this.status = this.torrent.status();
    this.counts = this.torrent.counts();
  }

  get isComplete(): boolean {
    return this.counts.files > 0 && this.status.left === 0;
  }

  get why(): Why {
    return (this.known.why ??= this.torrent.why());
  }

  /**
   * A label's ratio shows as the torrent's own, or Sonarr would wait for the session's. A label's
   * idle time does not: Sonarr takes a torrent's own for the whole time that it may seed.
   */
  get limits(): Limits {
    const { status, rules, entry } = this;
    const seedRatio = status.seedRatio ?? rules.labelGoal(status.labels, 'seedRatio');
    return (this.known.limits ??= showLimits({ ...status, seedRatio }, entry.spare, rules));
  }

  get peers(): PeerStatus[] {
    return this.connections.filter((peer) => !isWebSeed(peer));
  }

  /** Web seeds too. */
  get connections(): PeerStatus[] {
    return (this.known.peers ??= this.status.peers > 0 ? this.torrent.peers() : []);
  }

  async details(): Promise<TorrentDetails | undefined> {
    const { cache } = this.entry;
    return (cache.details ??= await (this.known.details ??= this.torrent
      .details()
      .catch(() => undefined)));
  }

  async mediaType(): Promise<string> {
    const { cache } = this.entry;
    const { name: path, length } = this.status;
    if (this.counts.files === 1 && /\.\w{3,4}$/.test(path))
      return mainMediaType([{ path, length }]);
    return (cache.mediaType ??= mainMediaType(await this.files()));
  }

  // These two load the torrent.

  files(): Promise<FileStatus[]> {
    return (this.known.files ??= this.torrent.files().catch(() => []));
  }

  pieces(): Promise<PieceStatus> {
    return (this.known.pieces ??= this.torrent.pieces().catch(() => NO_PIECES));
  }
}
