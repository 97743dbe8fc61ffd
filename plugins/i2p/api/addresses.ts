// How BitTorrent names peers on I2P: by the hash of a destination, with no port.
import { isI2pUrl, type PeerAddress } from '../../snark/api/index.js';
import { b32Name, decodeBase64, DESTINATION_HASH_BYTES } from './destinations.js';
import { hashOfB32, parseDestination } from './destinations.js';

/** Sent where a protocol requires a peer's port. I2P clients ignore it. */
export const DUMMY_PORT = 6881;

export const i2pAddress = (network: string, host: string): PeerAddress => ({
  network,
  host,
  port: 0,
});

/** Decodes concatenated hashes. A partial entry is ignored, and so is a padding entry of zeros. */
export function decodeI2pPeers(bytes: Buffer, network: string): PeerAddress[] {
  const peers: PeerAddress[] = [];
  for (let at = 0; at + DESTINATION_HASH_BYTES <= bytes.length; at += DESTINATION_HASH_BYTES) {
    const hash = bytes.subarray(at, at + DESTINATION_HASH_BYTES);
    if (hash.some((byte) => byte !== 0)) peers.push(i2pAddress(network, b32Name(hash)));
  }
  return peers;
}

/** The reverse of `decodeI2pPeers`. Any host but a b32 name is left out. */
export const encodeI2pPeers = (addresses: readonly PeerAddress[]): Buffer =>
  Buffer.concat(addresses.flatMap(({ host }) => hashOfB32(host) ?? []));

/** The b32 name for a host that is a destination or a hash. Other hosts are left as they are. */
function b32Of(host: string): string {
  const unescaped = host.replace(/%3d/gi, '=').replace(/%7e/gi, '~');
  const bare = unescaped.replace(/(\.i2p(\.alt)?)?\.*$/i, '');
  const hash = /^[\w~-]{43}=$/.test(bare) ? decodeBase64(bare) : undefined;
  if (hash) return b32Name(hash);
  if (/^[a-z2-7]{52}(\.b32)?$/i.test(bare)) return `${bare.slice(0, 52).toLowerCase()}.b32.i2p`;
  return parseDestination(bare)?.b32 ?? host.replace(/(?<=\.i2p)(\.alt)?\.*$/i, '');
}

const URL_PARTS = /^\s*(\w+:\/\/(?:[^/?#]*@)?)([^/?#:]+)(:\d*)?(.*)$/s;

/**
 * Replaces a destination in a URL's host by its b32 name, since URL parsers would put the base64 in
 * lower case. In the old form `http://i2p/DESTINATION/announce`, the host is taken from the path.
 */
export function withB32Host(url: string): string {
  const [, start, host = '', port = '', rest = ''] = URL_PARTS.exec(url) ?? [];
  if (start === undefined || !isI2pUrl(url)) return url;
  const [, inPath, path = ''] = /^\/([^/?#&;]+)(.*)$/s.exec(rest) ?? [];
  if (/^i2p\.*$/i.test(host) && inPath !== undefined) {
    const name = b32Of(inPath);
    // Any other text there must not become the name of a host on the internet.
    return /\.i2p$/i.test(name) ? start + name + port + path.replace(/^[&;]/, '?') : url;
  }
  return start + b32Of(host) + port + rest;
}
