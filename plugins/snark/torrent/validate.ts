// What a user may ask for. Each function returns the tidied value, or throws a RequestError.
import { resolve } from 'node:path';
import { formatAddress, isPort, type PeerAddress } from '../api/address.js';
import { RequestError } from '../api/session.js';
import { METAINFO_LIMITS as LIMITS } from '../metainfo/limits.js';
import { parseAddress } from '../networks/built-in.js';
import { builtInNetworks } from '../networks/networks.js';

const MAX_NAMED_PEERS = 200;

function assertValid(condition: boolean, message: string): void {
  if (!condition) throw new RequestError('invalid', message);
}

export function validDir(dir: string): string {
  assertValid(dir !== '' && !dir.includes('\0'), `${JSON.stringify(dir)} is not a folder's path`);
  return resolve(dir);
}

export function validTrackers(tiers: readonly (readonly string[])[]): string[][] {
  const seen = new Set<string>();
  const isNew = (url: string): boolean => seen.size < seen.add(url).size;
  const kept = tiers.map((tier) => tier.map((url) => url.trim()).filter(isNew));
  assertValid(
    seen.size <= LIMITS.trackers,
    `a torrent can have ${LIMITS.trackers} trackers at most`,
  );
  [...seen].forEach((url, index) => {
    // Not quoted, since it may hold a passkey.
    const fits = url.length <= LIMITS.urlLength && url.includes('://') && URL.canParse(url);
    assertValid(
      fits,
      `tracker ${index + 1} is not a whole URL, such as http://example.org/announce`,
    );
  });
  return kept.filter((tier) => tier.length > 0);
}

/** The latest ones, as they are stored. */
export function validPeers(known: readonly string[], added: readonly PeerAddress[]): string[] {
  const texts = added.map((address) => {
    const text = formatAddress(address);
    const isWhole =
      builtInNetworks.overlayOfHost(address.host) !== undefined || isPort(address.port);
    assertValid(isWhole && !/[\s/]|^:/.test(text), `${text} is not an address`);
    return formatAddress(parseAddress(text));
  });
  return [...new Set([...known, ...texts])].slice(-MAX_NAMED_PEERS);
}
