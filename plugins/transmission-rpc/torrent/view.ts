import type { FileStatus, PeerStatus, PieceStatus, Torrent, TorrentCounts } from 'boojum/api';
import type { TorrentDetails, TorrentStatus, Why } from 'boojum/api';
import type { TorrentEntry } from '../torrent-ids.js';
import { mainMediaType } from './files.js';
import { showLimits, type Limits } from './limits.js';
import { isWebSeed } from './peers.js';
import type { SessionSnapshot } from './session-snapshot.js';

const NO_PIECES: PieceStatus = { count: 0, have: new Uint8Array(), availability: new Uint8Array() };

/**
 * One torrent's data for one answer. Each part is fetched at most once, when a field needs it.
 * Errors are swallowed, so that one unreadable or removed torrent does not fail the whole list.
 */
export class TorrentView {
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
    readonly entry: TorrentEntry,
    readonly snapshot: SessionSnapshot,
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
   * A label's ratio is shown as the torrent's own, or Sonarr would wait for the session's ratio. A
   * label's idle time is not, because Sonarr reads a torrent's own as a limit on total seeding
   * time.
   */
  get limits(): Limits {
    const { status, snapshot, entry } = this;
    const seedRatio = status.seedRatio ?? snapshot.labelGoal(status.labels, 'seedRatio');
    return (this.known.limits ??= showLimits({ ...status, seedRatio }, entry.spare, snapshot));
  }

  get peers(): PeerStatus[] {
    return this.connections.filter((peer) => !isWebSeed(peer));
  }

  /** The connected peers and web seeds. */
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
