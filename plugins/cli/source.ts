import { existsSync } from 'node:fs';
import type { Router } from '../../core/api/index.js';
import { fetchMetainfo, isHttpUrl } from '../net/api/index.js';
import { chooseNetwork, closureOf, networkOfSource, networksOf } from '../snark/api/index.js';
import { knownNetworks, parseMagnet, readMetainfo, Session } from '../snark/api/index.js';
import type { AddOptions, Magnet, Metainfo } from '../snark/api/index.js';
import { assertNetworkChoice } from './arguments.js';

/**
 * Reads a SOURCE argument: a .torrent path, an http(s) URL, a magnet link or a bare info-hash.
 * Gives the network that the torrent belongs on too, since that decides how a URL is fetched.
 */
export async function readSource(
  source: string,
  router: Router,
  { network: given, peers }: Pick<AddOptions, 'network' | 'peers'>,
  interrupted?: AbortSignal,
): Promise<{ torrent: Metainfo | Magnet; network: string }> {
  const { extensions } = router;
  if (given !== undefined) assertNetworkChoice(given, knownNetworks(extensions).choices);
  const service = router.get(Session).network;
  const network = isHttpUrl(source) ? networkOfSource(source, given, service, extensions) : given;
  const torrent = isHttpUrl(source)
    ? await fetchMetainfo(source, router, { network, signal: interrupted })
    : ((existsSync(source) ? undefined : parseMagnet(source)) ?? (await readMetainfo(source)));
  const chosen = chooseNetwork(torrent, { network, peers }, service, extensions);
  // A one-off command reads its settings once, so a closed network would never reopen for it.
  const [closure] = networksOf(chosen).flatMap((each) => closureOf(extensions, each) ?? []);
  if (closure) throw new Error(closure.message);
  return { torrent, network: chosen };
}
