import { setNewest } from '../../../core/api/index.js';
import type { PeerAddress } from '../../snark/api/index.js';

const MAX_VOTERS = 32;
const QUORUM = 4;

/** Finds our public address by a vote of the latest nodes to answer, since any one may lie. */
export class AddressVotes {
  winner: PeerAddress | undefined;
  private readonly votes = new Map<string, string>();

  /** Returns whether this vote changed the winner. */
  add(voter: string, address: PeerAddress): boolean {
    const { votes } = this;
    setNewest(votes, voter, address.host, MAX_VOTERS);
    if (address.host === this.winner?.host) return false;
    const support = [...votes.values()].filter((host) => host === address.host).length;
    // Two thirds are needed, so that a machine with two public addresses does not alternate.
    if (support < QUORUM || support * 3 <= votes.size * 2) return false;
    this.winner = address;
    return true;
  }
}
