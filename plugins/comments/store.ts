import { RequestError, TurnsByKey, type Saver } from 'boojum/api';
import { isSame, MAX_OWN, merge, type Comment } from './comment.js';
import type { CommentFiles } from './files.js';

/** The most received comments that may wait to be merged into one torrent's list. */
const MAX_UNMERGED = 500;
/** While the disk is full, peers' comments are held in memory for this many torrents. */
const MAX_UNWRITTEN_TORRENTS = 100;

/**
 * The comments of all torrents. They are kept on disk, and each file has one operation at a time.
 */
export class CommentStore {
  private readonly turns = new TurnsByKey();
  private readonly unmerged = new Map<string, Comment[]>();
  /** The complete list of each torrent that has new comments from peers, until it is written. */
  private readonly unwritten = new Map<string, readonly Comment[]>();

  constructor(
    private readonly files: CommentFiles,
    private readonly saver: Saver,
  ) {}

  /** Returns a torrent's comments, newest first. */
  read(infoHash: string): Promise<Comment[]> {
    return this.turns.inTurn(infoHash, () => this.current(infoHash));
  }

  /** Adds a comment by the user. Repeating an earlier comment only updates its time. */
  addOwn(infoHash: string, comment: Comment): Promise<void> {
    return this.turns.inTurn(infoHash, async () => {
      const known = await this.current(infoHash);
      const rest = known.filter((each) => !isSame(each, comment));
      if (rest.filter(({ mine }) => mine).length >= MAX_OWN) {
        const advice = 'delete its comments to write more';
        throw new RequestError(
          'conflict',
          `you have ${MAX_OWN} comments on this torrent; ${advice}`,
        );
      }
      await this.files.write(infoHash, merge([comment, ...rest], []));
      this.unwritten.delete(infoHash);
    });
  }

  /** Adds comments from a peer. All that arrive while the disk is busy are saved with one write. */
  async addReceived(infoHash: string, comments: readonly Comment[]): Promise<void> {
    const waiting = this.unmerged.get(infoHash);
    if (waiting) {
      waiting.push(...comments.slice(0, MAX_UNMERGED - waiting.length));
      return;
    }
    const received = [...comments];
    this.unmerged.set(infoHash, received);
    const merging = this.turns.inTurn(infoHash, async () => {
      this.unmerged.delete(infoHash);
      const known = await this.current(infoHash);
      const merged = merge(known, received);
      const hasRoom = this.unwritten.has(infoHash) || this.unwritten.size < MAX_UNWRITTEN_TORRENTS;
      if (merged !== known && hasRoom) this.unwritten.set(infoHash, merged);
    });
    const saving = this.saver.save(`comments/${infoHash}.json`, () =>
      this.turns.inTurn(infoHash, () => this.writeList(infoHash)),
    );
    await Promise.all([merging, saving]);
  }

  delete(infoHash: string): Promise<void> {
    return this.turns.inTurn(infoHash, () => {
      this.unwritten.delete(infoHash);
      return this.files.delete(infoHash);
    });
  }

  /**
   * Deletes the files of torrents that were removed while this plugin was stopped. A file that
   * holds a comment by the user is kept.
   */
  async sweep(isKnown: (infoHash: string) => boolean): Promise<void> {
    for (const infoHash of await this.files.list()) {
      if (isKnown(infoHash)) continue;
      const comments = await this.read(infoHash).catch(() => undefined);
      if (comments?.every(({ mine }) => !mine)) await this.delete(infoHash);
    }
  }

  settled(): Promise<void> {
    return this.turns.settled();
  }

  private async current(infoHash: string): Promise<Comment[]> {
    const unwritten = this.unwritten.get(infoHash);
    return unwritten ? [...unwritten] : this.files.read(infoHash);
  }

  private async writeList(infoHash: string): Promise<void> {
    const comments = this.unwritten.get(infoHash);
    if (comments) await this.files.write(infoHash, comments);
    this.unwritten.delete(infoHash);
  }
}
