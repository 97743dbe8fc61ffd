import { bencode, formatAddress, type PeerAddress } from '../../snark/api/index.js';
import { idBytes, type Id } from './id.js';
import type { Reply } from './krpc.js';
import type { Answer } from './lookup.js';
import type { KademliaNode } from './node.js';

const MAX_PEERS = 1000;
const MAX_PEERS_PER_REPLY = 200;
const MAX_TOKEN_BYTES = 128;

export interface PeerLookupRequest {
  hash: Id;
  /** Where we accept peers. With 0, nothing is announced. */
  port: number;
  /** Nodes that know BEP 33 then leave out other seeds, and leave us out for them. */
  seed: boolean;
  /** The torrent's own nodes. */
  startNodes: readonly PeerAddress[];
  /** Nothing more is sent or reported once this gives false. */
  wanted(): boolean;
  /** Called as replies come, with each peer once. */
  found(peers: PeerAddress[]): void;
}

export interface PeerLookupResult {
  peers: number;
  /** Nodes that answered among the nearest, and those of them that took our announce. */
  reached: number;
  stored: number;
}

/** Finds a torrent's peers through one node, then announces us to the nodes nearest its hash. */
export async function findPeers(
  node: KademliaNode,
  request: PeerLookupRequest,
): Promise<PeerLookupResult> {
  const { format } = node;
  const seen = new Set<string>();

  function report(peers: (PeerAddress | undefined)[], ourHost: string | undefined): void {
    const fresh = peers.filter((peer): peer is PeerAddress => {
      if (!peer || seen.size >= MAX_PEERS) return false;
      const isUs = peer.port === request.port && peer.host === ourHost;
      return !isUs && seen.size < seen.add(formatAddress(peer)).size;
    });
    if (fresh.length > 0 && request.wanted()) request.found(fresh);
  }

  function heard({ body, seenAs }: Reply, from: PeerAddress): void {
    const values = bencode.asList(body.values)?.slice(0, MAX_PEERS_PER_REPLY);
    if (!values) return;
    const allowed = format.referralsFrom(from);
    const peers = values.map((value) => format.unpackPeer(bencode.asBytes(value) ?? Buffer.of()));
    const us = (seenAs && format.unpackNode(seenAs)) ?? node.votes.winner;
    report(
      peers.filter((peer) => peer && allowed(peer)),
      us?.host,
    );
  }

  // We may be among the nearest nodes, so the announces that we store are searched too.
  const held = node.responder.store.sample(
    request.hash,
    MAX_PEERS_PER_REPLY,
    { local: true },
    ({ seed }) => !(seed && request.seed),
  );
  report(
    held.map(({ compact }) => format.unpackPeer(Buffer.from(compact, 'latin1'))),
    undefined,
  );

  const nearest = await new Promise<Answer[]>((done) => {
    node.lookUp({
      target: request.hash,
      method: 'get_peers',
      args: { info_hash: idBytes(request.hash), ...(request.seed && { noseed: 1 }) },
      startNodes: request.startNodes.filter((address) => format.owns(address)),
      wanted: () => request.wanted(),
      heard,
      done,
    });
  });
  const taken = await Promise.all(nearest.map((answer) => announce(node, request, answer)));
  return { peers: seen.size, reached: nearest.length, stored: taken.filter(Boolean).length };
}

function announce(
  node: KademliaNode,
  request: PeerLookupRequest,
  { contact, reply }: Answer,
): Promise<boolean> {
  const { hash, port, seed } = request;
  const token = bencode.asBytes(reply.body.token);
  if (!token || token.length > MAX_TOKEN_BYTES || port === 0 || !request.wanted())
    return Promise.resolve(false);
  return new Promise((resolve) => {
    node.ask({
      to: contact.address,
      method: 'announce_peer',
      args: { info_hash: idBytes(hash), port, token, ...(seed && { seed: 1 }) },
      wanted: () => request.wanted(),
      done: (outcome) => resolve(typeof outcome === 'object'),
    });
  });
}
