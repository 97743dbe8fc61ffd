import { mapLimited, plural } from '../../../core/api/index.js';
import { formatAddress, isMetainfo, knownNetworks, swarmHash } from '../../snark/api/index.js';
import { TrackerProbe, type TrackerReport } from '../../tracker/api/index.js';
import { withRouter, type CommonOptions } from '../invocation.js';
import { print, printJson, printNote } from '../output.js';
import { readSource } from '../source.js';

const TRACKERS_AT_ONCE = 32;
/** With nothing left we would count as a seed, and be told of no other seeds. */
const UNKNOWN_LEFT = 16 * 1024;

function printReport({
  url,
  error,
  warning,
  seeders,
  leechers,
  completed,
  peers,
}: TrackerReport): void {
  const counts = [
    seeders === null ? [] : plural(seeders, 'seeder'),
    leechers === null ? [] : plural(leechers, 'leecher'),
    completed === null ? [] : `${completed} completed`,
    `${plural(peers.length, 'peer')} given`,
  ];
  print(`${url}: ${error ?? counts.flat().join(', ')}`);
  if (warning !== null) print(`  warning: ${warning}`);
  for (const peer of peers) print(`  ${formatAddress(peer)}`);
}

export async function peers(
  source: string,
  options: CommonOptions & { json?: boolean; network?: string },
): Promise<void> {
  const reports = await withRouter(options, undefined, async (router) => {
    const { torrent, network } = await readSource(source, router, { network: options.network });
    const [name, all] = [torrent.name ?? 'the torrent', torrent.trackers.flat()];
    if (all.length === 0) throw new Error(`${name} names no trackers`);
    const networks = knownNetworks(router.extensions);
    const urls = all.filter((url) => networks.forUrl(url, network) !== undefined);
    const others = `not on the ${network} network; --network both asks all`;
    if (urls.length === 0) throw new Error(`the trackers of ${name} are ${others}`);
    if (urls.length < all.length)
      printNote(`passing over ${plural(all.length - urls.length, 'tracker')} ${others}`);
    const hash = swarmHash(torrent);
    const left = isMetainfo(torrent) ? torrent.length : UNKNOWN_LEFT;
    const probe = router.get(TrackerProbe);
    return mapLimited(urls, TRACKERS_AT_ONCE, async (url) => {
      const report = await probe.ask(url, hash, left, networks.forUrl(url, network));
      if (!options.json) printReport(report);
      return report;
    });
  });
  if (options.json)
    printJson(reports.map((report) => ({ ...report, peers: report.peers.map(formatAddress) })));
  if (reports.every(({ error }) => error !== null))
    throw new Error('no tracker accepted the request');
}
