import { extensionPoint } from '../../../core/api/index.js';
import type { BencodeDict, Encodable } from '../metainfo/bencode/index.js';
import type { PeerAddress } from './address.js';

export interface SwarmPeer {
  /** Where it accepts connections. */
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
  /** Hex, 20 bytes: a v2 hash is cut short. */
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
  /** It lacks its metadata, or no connected peer has a piece that it needs. */
  readonly starved: boolean;
  /** BEP 21: it has all that the user wants, but not the whole torrent. */
  readonly partialSeed?: boolean;
  /** Bytes moved since the torrent last started, and bytes still missing. */
  progress(): { uploaded: number; downloaded: number; left: number };
  /** The connected peers whose port is known. */
  peers(): SwarmPeer[];
  /** The info dictionary, while peers are connected. Undefined for a magnet that still lacks it. */
  info(): Buffer | undefined;
  /** Gives a magnet its info dictionary. Returns false if the bytes do not match the hash. */
  offerInfo(bytes: Buffer): boolean;
  /** Wakes an idle seed, so leave out peers known to be seeds when `left` is 0. */
  addPeers(addresses: readonly PeerAddress[], source: string): void;
  /** Disconnects and forgets every peer that the user did not name (BEP 27). */
  dropPeers(): void;
}

/** How one place to find peers is doing, such as one tracker. */
export interface SourceStatus {
  /** Fit to show: it holds no passkey. */
  name: string;
  state: 'idle' | 'asking' | 'working' | 'failed';
  /** The last failure or warning, in the other side's own words where it gave any. */
  message: string | null;
  /** In the last answer. */
  peers: number;
  seeders: number | null;
  leechers: number | null;
  nextInMs: number | null;
  /** Absent until it has been asked. */
  askedAgoMs?: number;
}

export interface PeerSearch {
  /** The last piece of a real download is verified and on disk. */
  completed?(): void;
  /** The user wants it to ask again now. */
  refresh?(): void;
  status(): SourceStatus[];
  /** Must settle within a few seconds, whatever the network does. */
  stop(): Promise<void>;
}

export interface PeerSource {
  readonly name: string;
  /** BEP 27: a private torrent gets its peers from its own trackers alone. */
  readonly servesPrivate: boolean;
  /** Gives undefined if it has nothing to do for this torrent. */
  search(swarm: Swarm): PeerSearch | undefined;
}
export const PeerSource = extensionPoint<PeerSource>('snark.PeerSource');

/** One extension's line to one peer that supports it. */
export interface ExtensionChannel {
  /** On the peer's network, under the torrent's own hash. */
  readonly swarm: Swarm;
  readonly address: PeerAddress;
  /** The peer's latest extension handshake. */
  readonly handshake: BencodeDict;
  /** Where the peer accepts connections, once that is known. */
  readonly listenAddress: PeerAddress | undefined;
  send(payload: Uint8Array): void;
  /** Disconnects a peer that is proven to lie, and keeps it out. */
  ban(reason: string): void;
}

export interface ExtensionHandler {
  /** The payload is the handler's to keep. Throwing drops the peer. */
  message(payload: Buffer): void;
  close?(): void;
}

/** A BEP 10 extension. */
export interface WireExtension {
  /** Its name in the handshake's `m`. */
  readonly name: string;
  readonly servesPrivate: boolean;
  /** Whether it is offered to the peers of a network. It is on all, if this is absent. */
  serves?(network: string): boolean;
  /** More keys for our extension handshake, which is sent again when a magnet gets its metadata. */
  handshakeFields?(swarm: Swarm): Record<string, Encodable>;
  open(channel: ExtensionChannel): ExtensionHandler;
}
export const WireExtension = extensionPoint<WireExtension>('snark.WireExtension');
