import { RequestError, TurnsByKey, type Saver } from 'boojum/api';
import { isSame, MAX_OWN, merge, type Comment } from './comment.js';
import type { CommentFiles } from './files.js';

/** Peers' comments that may wait for the disk, for one torrent. */
const MAX_UNSAVED = 500;
/** While the disk is full, peers' comments are held in memory for this many torrents. */
const MAX_HELD_TORRENTS = 100;

/** Every torrent's comments. They stay on disk, and the work on each file is done in turn. */
export class CommentStore {
  private readonly turns = new TurnsByKey();
  private readonly unsaved = new Map<string, Comment[]>();
  /** A torrent's whole list, from when peers have added to it until it is written. */
  private readonly held = new Map<string, readonly Comment[]>();

  constructor(
    private readonly files: CommentFiles,
    private readonly saver: Saver,
  ) {}

  /** Newest first. */
  read(infoHash: string): Promise<Comment[]> {
    return this.turns.inTurn(infoHash, () => this.current(infoHash));
  }

  /** Writing the same again only renews it. */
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
      this.held.delete(infoHash);
    });
  }

  /** What many peers send while the disk is busy is saved with one write. */
  async addHeard(infoHash: string, comments: readonly Comment[]): Promise<void> {
    const waiting = this.unsaved.get(infoHash);
    if (waiting) {
      waiting.push(...comments.slice(0, MAX_UNSAVED - waiting.length));
      return;
    }
    const heard = [...comments];
    this.unsaved.set(infoHash, heard);
    const merging = this.turns.inTurn(infoHash, async () => {
      this.unsaved.delete(infoHash);
      const known = await this.current(infoHash);
      const merged = merge(known, heard);
      const hasRoom = this.held.has(infoHash) || this.held.size < MAX_HELD_TORRENTS;
      if (merged !== known && hasRoom) this.held.set(infoHash, merged);
    });
    const saving = this.saver.save(`comments/${infoHash}.json`, () =>
      this.turns.inTurn(infoHash, () => this.writeHeld(infoHash)),
    );
    await Promise.all([merging, saving]);
  }

  delete(infoHash: string): Promise<void> {
    return this.turns.inTurn(infoHash, () => {
      this.held.delete(infoHash);
      return this.files.delete(infoHash);
    });
  }

  /** For torrents that were removed while we were stopped. The user's own words are never swept. */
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
    const held = this.held.get(infoHash);
    return held ? [...held] : this.files.read(infoHash);
  }

  private async writeHeld(infoHash: string): Promise<void> {
    const comments = this.held.get(infoHash);
    if (comments) await this.files.write(infoHash, comments);
    this.held.delete(infoHash);
  }
}
