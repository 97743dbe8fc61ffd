/** With more torrents than slots, this is how long each keeps its turn. */
const TURN_MS = 60_000;

export interface SlotUser {
  /** `demand` counts the interested peers, and `served` those of them that are unchoked. */
  readonly demand: number;
  readonly served: number;
}

/** Shares the session's upload slots evenly among the torrents that have a use for them. */
export class UploadSlots {
  private readonly users = new Set<SlotUser>();

  constructor(
    private readonly limits: { uploadSlots: number; uploadSlotsPerTorrent: number },
    private readonly clock: { now(): number },
  ) {}

  update(user: SlotUser): void {
    if (user.demand > 0) this.users.add(user);
    else this.users.delete(user);
  }

  /** How many peers a torrent may serve now: its share, less what other torrents still hold of it. */
  allowance(user: SlotUser): number {
    const { uploadSlots, uploadSlotsPerTorrent } = this.limits;
    const wantOf = ({ demand }: SlotUser): number => Math.min(demand, uploadSlotsPerTorrent);
    const users = [...this.users];
    const free = uploadSlots - users.reduce((sum, { served }) => sum + served, 0);
    const turn = Math.floor(this.clock.now() / TURN_MS) * uploadSlots;
    users.push(...users.splice(0, turn % users.length));
    let left = uploadSlots;
    let share = 0;
    // Deal one slot to each torrent per round, until none is left or nobody wants another.
    for (let round = 0; round < wantOf(user) && left > 0; round++) {
      for (const each of users) {
        if (wantOf(each) > round && left-- > 0 && each === user) share++;
      }
    }
    return Math.min(share, user.served + Math.max(0, free));
  }
}
