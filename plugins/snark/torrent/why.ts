// Explains why a torrent is not transferring. Local causes are tested before remote ones.
import { formatBytes, formatDuration, plural } from '../../../core/api/index.js';
import type { Why } from '../api/status.js';
import type { SourceStatus } from '../api/swarm.js';
import { closureOf, networksOf, type Networks } from '../networks/networks.js';
import { transportOn } from '../swarm/services.js';
import type { Bandwidth } from '../swarm/bandwidth.js';
import type { Fault } from './fault.js';
import type { Runner } from './runner.js';

const why = (code: Why['code'], reason: string, advice: string | null = null): Why => ({
  code,
  reason,
  advice,
});

const ACTIVITIES = {
  checking: 'checking its data',
  allocating: 'taking the space for its files',
  moving: 'moving its data',
};
const RECENTLY_MS = 3000;

function explainFault({ kind, message, movingTo, mountPoint, transient }: Fault): Why {
  if (mountPoint !== undefined) {
    const advice =
      'mount the drive and the torrent goes on by itself, or move the torrent; to do without the drive, move it to the folder that it has now';
    return why('data-missing', message, advice);
  }
  if (movingTo !== undefined) {
    const code = kind === 'missing' ? 'data-missing' : kind === 'disk-full' ? kind : 'error';
    const remedy = code === 'disk-full' ? 'free some space there' : 'put that right';
    const advice = `${remedy} and the move is tried again by itself, or move the torrent elsewhere`;
    return why(code, message, advice);
  }
  if (kind === 'missing') {
    return why(
      'data-missing',
      message,
      'bring it back and the torrent goes on by itself, move the torrent to where the data is now, or recheck to download it again',
    );
  }
  if (kind === 'low-space')
    return why(
      'disk-full',
      message,
      'free some space and it goes on by itself, or move the torrent',
    );
  if (kind === 'disk-full')
    return why('disk-full', message, 'free some space or move the torrent, then resume it');
  if (transient) return why('error', message, 'put that right; it is tried again now and then');
  return why('error', message, 'put that right, then resume it');
}

const names = (sources: SourceStatus[]): string =>
  sources
    .slice(0, 3)
    .map(({ name }) => name)
    .join(', ');

function explainNoAddresses(sources: readonly SourceStatus[]): Why {
  const [working, failed, asking] = (['working', 'failed', 'asking'] as const).map((state) =>
    sources.filter((source) => source.state === state),
  );
  const isTracker = ({ name }: SourceStatus): boolean => /^\w+:\/\//.test(name);
  const refusal = working?.some(isTracker) ? undefined : failed?.find(isTracker);
  if (refusal) {
    const retry =
      refusal.nextInMs === null ? '' : ` (next try in ${formatDuration(refusal.nextInMs)})`;
    return why(
      'tracker-failed',
      `no peers found: ${refusal.name}: ${refusal.message ?? 'failed'}${retry}`,
      "check the tracker's address and your account there, or add another tracker",
    );
  }
  const advice = 'wait for someone to share it, or add a tracker or a peer';
  if (working?.length) return why('no-peers', `no peers found by ${names(working)}`, advice);
  if (asking?.length) return why('no-peers', `no peers found yet; asking ${names(asking)}`);
  const failures = (failed ?? []).map(({ name, message }) => `; ${name}: ${message ?? 'failed'}`);
  return why(
    'no-peers',
    `no peers found, and there is no tracker to ask${failures.join('')}`,
    advice,
  );
}

/** Returns undefined if at least one of the torrent's networks can be used. */
function explainNetworks({ record, host, swarm }: Runner): Why | undefined {
  const problems = networksOf(record.network).map((network) => {
    if (!host.permits(network))
      return why(
        'network-down',
        `it is on the ${network} network, and snark.network is ${host.network}`,
        `remove it and add it again to put it on ${swarm.networks.title(host.network)}, or change snark.network`,
      );
    const transport = transportOn(host.services, network);
    const closure = closureOf(host.services.extensions, network);
    if (closure) return why('network-down', closure.message, closure.advice);
    if (!transport)
      return why(
        'network-down',
        `no running plugin reaches the ${network} network`,
        'see plugins.config',
      );
    const { state = 'up', message, advice } = transport.state?.() ?? {};
    if (state === 'up' || state === 'idle') return undefined;
    const summary = `the ${network} network is ${state === 'down' ? 'down' : 'not ready yet'}`;
    return why('network-down', message ? `${summary}: ${message}` : summary, advice);
  });
  return problems.includes(undefined) ? undefined : problems[0];
}

function explainNoOverlayTracker(
  sources: readonly SourceStatus[],
  networks: Networks,
  overlay: string,
): Why {
  const title = networks.title(overlay);
  const others = sources.filter(({ state }) => state === 'working' || state === 'asking');
  const tried = others.length > 0 ? `; ${names(others)} found none so far` : '';
  return why(
    'no-peers',
    `it is ${title}-only and has no ${title} tracker of its own, and ${title} cannot reach peers on the ordinary internet${tried}`,
    `add a tracker that is on ${title}, or remove it and add it again with --network ${networks.isInBoth(overlay) ? 'both' : 'ip'}`,
  );
}

function explainLimit(
  bandwidth: Bandwidth | undefined,
  direction: string,
  now: number,
): Why | undefined {
  if (!bandwidth || bandwidth.unlimited || now - bandwidth.blockedAt > RECENTLY_MS)
    return undefined;
  const reason = `it is held to the ${direction} rate limit of ${formatBytes(bandwidth.lowestRate)}/s`;
  return why('rate-limited', reason, 'raise the limit of the torrent, its label or the session');
}

function explainDownload({ swarm, record }: Runner, now: number): Why {
  const limit = explainLimit(swarm.bandwidths?.down, 'download', now);
  if (limit) return limit;
  if (swarm.meters?.down.recent) return why('moving', 'it is downloading');
  if (record.fileCount > 0 && record.left === 0 && !record.lacksLayers)
    return why('busy', 'flushing its data to disk');
  const peers = [...swarm.peers];
  if (peers.length === 0) {
    const { knownAddresses: known, lastDialFailure: lastFailure } = swarm;
    const sources = swarm.sources();
    const overlay = swarm.networks.overlayOf(record.network);
    if (known === 0 && overlay && swarm.on(overlay)?.trackers.length === 0)
      return explainNoOverlayTracker(sources, swarm.networks, overlay);
    if (known === 0) return explainNoAddresses(sources);
    if (lastFailure === undefined)
      return why('cannot-connect', `connecting to ${plural(known, 'peer')}`);
    const whom = known === 1 ? 'the only known peer' : `any of ${known} known peers`;
    return why(
      'cannot-connect',
      `cannot connect to ${whom}; ${lastFailure}`,
      'check the network, the firewall and net.allow',
    );
  }
  if (record.lacksLayers) {
    const reason = `waiting for its piece layers from ${plural(peers.length, 'peer')}`;
    return why('no-metadata', reason, 'wait, or add its whole .torrent');
  }
  if (!swarm.transferring)
    return why('no-metadata', `waiting for the metadata from ${plural(peers.length, 'peer')}`);
  const useful = peers.filter((peer) => peer.interesting);
  if (useful.length === 0) {
    const missing = plural(swarm.neededPieces, 'missing piece');
    return why(
      'pieces-unavailable',
      `nobody connected has the ${missing}`,
      'wait for a seed, or add a tracker',
    );
  }
  if (useful.every((peer) => peer.chokesUs)) {
    return why(
      'choked',
      'it is choked by every peer that has pieces it needs',
      'wait for a turn; peers serve those who upload to them first',
    );
  }
  return why('snubbed', 'the peers that unchoked us are not answering our requests');
}

export function explain(runner: Runner): Why {
  const { fault, record, state, data, swarm } = runner;
  const now = runner.now();
  if (fault) return explainFault(fault);
  if (data.activity ?? state === 'checking')
    return why('busy', ACTIVITIES[data.activity?.kind ?? 'checking']);
  if (state === 'paused' && record.goalReached)
    return why(
      'goal-reached',
      `it stopped seeding ${record.goalReached}`,
      'resume it to seed without a goal',
    );
  if (state === 'paused') return why('paused', 'it is paused', 'resume it');
  if (state === 'queued') {
    const key = record.phase === 'finished' ? 'snark.maxActiveSeeds' : 'snark.maxActiveDownloads';
    return why(
      'queued',
      'it is queued behind other torrents',
      `move it up the queue, or raise ${key}`,
    );
  }
  const problem = explainNetworks(runner);
  if (problem) return problem;
  if (state !== 'seeding') return explainDownload(runner, now);
  const isUploading = (swarm.meters?.up.recent ?? 0) > 0;
  const seeding = isUploading
    ? why('moving', 'it is complete, and uploading')
    : why('complete', 'it is complete, and nobody is asking for it just now');
  return explainLimit(swarm.bandwidths?.up, 'upload', now) ?? seeding;
}
