import type { Bitfield } from '../api/bitfield.js';
import type { HashMessage } from './hash-messages.js';

/** Why a connection ended. `fault` means that the peer broke the protocol. */
export interface DisconnectInfo {
  reason: string;
  fault: boolean;
}

/** What a Peer reports. Every piece and block named here lies inside the torrent. */
export interface PeerListener<P> {
  disconnected(peer: P, info: DisconnectInfo): void;
  gotChoke(peer: P, choked: boolean): void;
  gotInterest(peer: P, interested: boolean): void;
  /** Called only for a piece that the peer was not known to have. */
  gotHave(peer: P, piece: number): void;
  /** BEP 54. Called only for a piece that the peer was known to have. */
  gotDontHave(peer: P, piece: number): void;
  /** `peer.pieces` has been replaced. */
  gotBitField(peer: P, previous: Bitfield): void;
  gotRequest(peer: P, piece: number, begin: number, length: number): void;
  gotCancel(peer: P, piece: number, begin: number, length: number): void;
  gotReject(peer: P, piece: number, begin: number): void;
  gotAllowedFast(peer: P, piece: number): void;
  /** The block lies in `buffer` from `start` to `end`, and is valid only during this call. */
  gotBlock(peer: P, piece: number, begin: number, buffer: Buffer, start: number, end: number): void;
  gotExtension(peer: P, id: number, payload: Buffer): void;
  /** BEP 52. The payload is not parsed, since these types mean nothing in a v1 torrent. */
  gotHashMessage(peer: P, type: HashMessage['type'], payload: Buffer): void;
  gotPort(peer: P, port: number): void;
  /** Called after the last message of each read, so that all can be answered at once. */
  caughtUp(peer: P): void;
}
