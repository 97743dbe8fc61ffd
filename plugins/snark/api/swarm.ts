import { extensionPoint } from '../../../core/api/index.js';
import type { BencodeDict, Encodable } from '../metainfo/bencode/index.js';
import type { PeerAddress } from './address.js';

export interface SwarmPeer {
  /** Where the peer accepts connections. */
  readonly address: PeerAddress;
  readonly seed: boolean;
  /** We dialled it, so it is known to be reachable. */
  readonly outgoing: boolean;
}

/**
 * A running torrent on one network, as the plugins that serve it see it. A torrent has one for each
 * of its networks, and a hybrid a second on each for its other hash. Each lasts as long as the torrent.
 */
export interface Swarm {
  /** The 20-byte info-hash in hex. A v2 hash is truncated. */
  readonly infoHash: string;
  readonly name: string;
  readonly network: string;
  /** A magnet counts as public until its metadata says otherwise. */
  readonly private: boolean;
  /** The torrent's own DHT nodes (BEP 5). */
  readonly nodes: readonly PeerAddress[];
  /** The tiers of trackers, with only those that its network reaches. */
  readonly trackers: readonly (readonly string[])[];
  readonly peerId: Buffer;
  /** Where peers can reach us, or 0 while nothing listens. */
  readonly port: number;
  /** The torrent lacks its metadata, or no connected peer has a piece that it needs. */
  readonly starved: boolean;
  /** BEP 21: we have every file that the user wants, but not the whole torrent. */
  readonly partialSeed?: boolean;
  /** Bytes transferred since the torrent last started, and bytes still missing. */
  progress(): { uploaded: number; downloaded: number; left: number };
  /** The connected peers whose port is known. */
  peers(): SwarmPeer[];
  /** The info dictionary, while peers are connected. Undefined for a magnet that still lacks it. */
  info(): Buffer | undefined;
  /** Gives a magnet its info dictionary. Returns false if the bytes do not match the hash. */
  offerInfo(bytes: Buffer): boolean;
  /** Adding peers wakes an idle seed, so leave out known seeds when `left` is 0. */
  addPeers(addresses: readonly PeerAddress[], source: string): void;
  /** Disconnects and forgets every peer that the user did not name (BEP 27). */
  dropPeers(): void;
}

/** The status of one source of peers, such as one tracker. */
export interface SourceStatus {
  /** The name shown to users. It must not contain a passkey. */
  name: string;
  state: 'idle' | 'asking' | 'working' | 'failed';
  /** The last failure or warning, in the other side's own words where it gave any. */
  message: string | null;
  /** The number of peers in the last answer. */
  peers: number;
  seeders: number | null;
  leechers: number | null;
  nextInMs: number | null;
  /** Absent until the source has been asked. */
  askedAgoMs?: number;
}

export interface PeerSearch {
  /** Called when the last piece is downloaded, verified and on disk. A check does not call it. */
  completed?(): void;
  /** Called when the user asks for a new announce. */
  refresh?(): void;
  status(): SourceStatus[];
  /** Must settle within a few seconds, whatever the network does. */
  stop(): Promise<void>;
}

export interface PeerSource {
  readonly name: string;
  /** Whether private torrents may use this source. BEP 27 allows only their own trackers. */
  readonly servesPrivate: boolean;
  /** Returns undefined if the source has nothing to do for this torrent. */
  search(swarm: Swarm): PeerSearch | undefined;
}
export const PeerSource = extensionPoint<PeerSource>('snark.PeerSource');

/** The channel between one extension and one peer that supports it. */
export interface ExtensionChannel {
  /** The torrent's swarm on the peer's network. For a hybrid, it has the torrent's main hash. */
  readonly swarm: Swarm;
  readonly address: PeerAddress;
  /** The peer's latest extension handshake. */
  readonly handshake: BencodeDict;
  /** Where the peer accepts connections, once that is known. */
  readonly listenAddress: PeerAddress | undefined;
  send(payload: Uint8Array): void;
  /** Disconnects and bans the peer. Use it only when the peer has provably sent false data. */
  ban(reason: string): void;
}

export interface ExtensionHandler {
  /** The handler may keep the payload. Throwing disconnects the peer. */
  message(payload: Buffer): void;
  close?(): void;
}

/** A BEP 10 extension. */
export interface WireExtension {
  /** Its name in the handshake's `m`. */
  readonly name: string;
  readonly servesPrivate: boolean;
  /** Whether the extension is offered on a network. If this is absent, it is offered on all. */
  serves?(network: string): boolean;
  /** More keys for our extension handshake, which is sent again when a magnet gets its metadata. */
  handshakeFields?(swarm: Swarm): Record<string, Encodable>;
  open(channel: ExtensionChannel): ExtensionHandler;
}
export const WireExtension = extensionPoint<WireExtension>('snark.WireExtension');

/** Refuses peers. An address that any filter blocks is not dialled, accepted or kept. */
export interface AddressFilter {
  blocks(address: PeerAddress): boolean;
}
export const AddressFilter = extensionPoint<AddressFilter>('snark.AddressFilter');

/** Contributed by snark while it accepts peers on a network. Watch it to share the port number. */
export interface ListeningPort {
  readonly network: string;
  readonly port: number;
}
export const ListeningPort = extensionPoint<ListeningPort>('snark.ListeningPort');

/** While one is contributed, public torrents on its network exchange PORT messages (BEP 5). */
export interface DhtNode {
  readonly network: string;
  readonly port: number;
  /** Called when a peer reports that it has a DHT node at this address. */
  introduce(address: PeerAddress): void;
}
export const DhtNode = extensionPoint<DhtNode>('snark.DhtNode');
