// Validates a user's input. Each function returns the tidied value, or throws a RequestError.
import { resolve } from 'node:path';
import { formatAddress, isPort, type PeerAddress } from '../api/address.js';
import { RequestError } from '../api/session.js';
import { METAINFO_LIMITS as LIMITS } from '../metainfo/limits.js';
import { parseAddress } from '../networks/built-in.js';
import { builtInNetworks } from '../networks/networks.js';

const MAX_NAMED_PEERS = 200;

export function refuse(message: string): never {
  throw new RequestError('invalid', message);
}

export function validDir(dir: string): string {
  if (dir === '' || dir.includes('\0')) refuse(`${JSON.stringify(dir)} is not a folder's path`);
  return resolve(dir);
}

export function validTrackers(tiers: readonly (readonly string[])[]): string[][] {
  const seen = new Set<string>();
  const isNew = (url: string): boolean => seen.size < seen.add(url).size;
  const kept = tiers.map((tier) => tier.map((url) => url.trim()).filter(isNew));
  if (seen.size > LIMITS.trackers) refuse(`a torrent can have ${LIMITS.trackers} trackers at most`);
  [...seen].forEach((url, index) => {
    // The message leaves out the URL, since it may hold a passkey.
    const fits = url.length <= LIMITS.urlLength && url.includes('://') && URL.canParse(url);
    if (!fits)
      refuse(`tracker ${index + 1} is not a whole URL, such as http://example.org/announce`);
  });
  return kept.filter((tier) => tier.length > 0);
}

/** Appends the added peers in their stored form, and drops the oldest if there are too many. */
export function validPeers(known: readonly string[], added: readonly PeerAddress[]): string[] {
  const texts = added.map((address) => {
    const text = formatAddress(address);
    const isWhole =
      builtInNetworks.overlayOfHost(address.host) !== undefined || isPort(address.port);
    if (!isWhole || /[\s/]|^:/.test(text)) refuse(`${text} is not an address`);
    return formatAddress(parseAddress(text));
  });
  return [...new Set([...known, ...texts])].slice(-MAX_NAMED_PEERS);
}
