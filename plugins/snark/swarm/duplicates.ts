// Two peers that dial each other at once must both close the same one of the two connections.
import { formatAddress } from '../api/address.js';
import { builtInNetworks } from '../networks/networks.js';
import type { Peer } from '../wire/peer.js';

/** Connections that are further apart than this did not cross. */
const CROSSING_MS = 10_000;

/** Which connection to close, if `newcomer` reaches a peer that one of `peers` reaches too. */
export function duplicateOf(
  newcomer: Peer,
  peers: Iterable<Peer>,
  networks = builtInNetworks,
): Peer | undefined {
  const us = newcomer.swarm;
  const { peerId, address, listenAddress } = newcomer.identity;
  for (const other of peers) {
    if (other === newcomer || other.swarm !== us) continue;
    const sameHost = other.identity.address.host === address.host;
    const crossed = sameHost && !newcomer.dialled !== !other.dialled;
    const [ours, theirs] = newcomer.dialled ? [newcomer, other] : [other, newcomer];
    if (other.identity.peerId.equals(peerId)) {
      // Where a host cannot be forged, a later connection from it replaces one that may be dead.
      if (networks.describe(us.network).hostIdentifiesPeer) {
        if (!sameHost) continue;
        if (newcomer.connectedAt - other.connectedAt > CROSSING_MS) return other;
      }
      if (!crossed) return newcomer;
      return us.peerId.compare(peerId) > 0 ? theirs : ours;
    }
    // libtorrent takes a new id for each connection, and is known by its port.
    if (crossed && listenAddress && other.label === formatAddress(listenAddress)) {
      return us.port < listenAddress.port ? theirs : ours;
    }
  }
  return undefined;
}
