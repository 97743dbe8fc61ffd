import type { PeerStatus } from 'boojum/api';
import { fraction } from '../units.js';

export const isWebSeed = ({ source }: PeerStatus): boolean => source === 'webseed';
export const sendsToUs = (peer: PeerStatus): boolean => peer.interesting && !peer.chokesUs;
export const getsFromUs = (peer: PeerStatus): boolean => peer.interested && !peer.choked;

function flagsOf(peer: PeerStatus): string {
  const { interesting, chokesUs, interested, choked, source } = peer;
  const flags = {
    T: peer.protocol === 'utp',
    D: sendsToUs(peer),
    d: interesting && chokesUs,
    U: getsFromUs(peer),
    u: interested && choked,
    K: !interesting && !chokesUs,
    '?': !interested && !choked,
    E: peer.encrypted,
    H: source === 'dht',
    X: source === 'pex',
    I: source === 'incoming',
  };
  return Object.entries(flags)
    .flatMap(([letter, isSet]) => (isSet ? letter : []))
    .join('');
}

export function describePeer(peer: PeerStatus) {
  // An I2P peer has no port.
  const [, address = peer.address, port = 0] = /^\[?(.+?)\]?:(\d+)$/.exec(peer.address) ?? [];
  return {
    address,
    port: Number(port),
    clientName: peer.client,
    clientIsChoked: peer.chokesUs,
    clientIsInterested: peer.interesting,
    peerIsChoked: peer.choked,
    peerIsInterested: peer.interested,
    flagStr: flagsOf(peer),
    isDownloadingFrom: sendsToUs(peer),
    isUploadingTo: getsFromUs(peer),
    isEncrypted: peer.encrypted,
    isIncoming: peer.source === 'incoming',
    isUTP: peer.protocol === 'utp',
    progress: fraction(peer.progress),
    rateToClient: peer.downloadRate,
    rateToPeer: peer.uploadRate,
  };
}

export function countSources(peers: readonly PeerStatus[]) {
  const from = (name: string): number => peers.filter(({ source }) => source === name).length;
  const counts = {
    fromDht: from('dht'),
    fromIncoming: from('incoming'),
    fromLpd: from('lsd'),
    fromLtep: 0,
    fromPex: from('pex'),
    fromTracker: from('tracker'),
  };
  // The rest are peers that the user named or that another plugin found.
  const rest = Object.values(counts).reduce((left, count) => left - count, peers.length);
  return { fromCache: rest, ...counts };
}
