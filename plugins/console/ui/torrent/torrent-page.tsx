import { useEffect, useState } from 'preact/hooks';
import type { PluginDetails } from '../../../../core/api/index.js';
import type { TorrentStatus, Why } from '../../../snark/api/index.js';
import {
  Badge,
  Button,
  Card,
  Link,
  PageLayout,
  ErrorNote,
  Progress,
  RateGraph,
} from '../components/index.js';
import { ActionButtons } from '../list/torrent-actions.js';
import { pathOf } from '../lib/actions.js';
import { formatBytes, formatDuration, formatPercent, plural, sentence } from '../lib/format.js';
import { networkName } from '../lib/format.js';
import { HISTORY_SECONDS, rateHistory } from '../lib/rate-history.js';
import { appearance } from '../lib/states.js';
import { loadError, torrents } from '../lib/torrents.js';
import { useApi } from '../lib/use-api.js';
import { Comments } from './comments.js';
import { Details } from './details.js';
import { Files } from './files.js';
import { PieceMap } from './piece-map.js';
import { Peers, Trackers } from './swarm.js';

const SECTIONS = { Files, Peers, Trackers, Details, Comments };
const GOOD_REASONS: Why['code'][] = ['moving', 'complete', 'goal-reached'];
const NEUTRAL_REASONS: Why['code'][] = ['paused', 'queued', 'busy', 'rate-limited'];

function Reason({ torrent }: { torrent: TorrentStatus }) {
  const { data: why, error, reload } = useApi<Why>(`${pathOf(torrent)}/why`, { everyMs: 2000 });
  useEffect(reload, [torrent.state]);
  if (!why) return <p class="note">{error ?? 'Looking…'}</p>;
  const trouble = torrent.error ? 'bad' : 'warn';
  const tone = GOOD_REASONS.includes(why.code)
    ? 'good'
    : NEUTRAL_REASONS.includes(why.code)
      ? 'idle'
      : trouble;
  return (
    <p class={`note ${tone}`}>
      <strong>{sentence(why.reason)}.</strong> {why.advice && `${sentence(why.advice)}.`}
    </p>
  );
}

function Rates({ infoHash }: { infoHash: string }) {
  return (
    <Card title="Rates">
      <RateGraph samples={rateHistory.value.get(infoHash) ?? []} spanMs={HISTORY_SECONDS * 1000} />
    </Card>
  );
}

function Sections({ torrent }: { torrent: TorrentStatus }) {
  const [chosen, choose] = useState('Files');
  const plugins = useApi<PluginDetails[]>('/plugins', { on: ['plugin'] }).data;
  const hasComments = plugins?.some(
    ({ name, state }) => name === 'comments' && state === 'running',
  );
  const sections = Object.entries(SECTIONS).filter(([name]) => name !== 'Comments' || hasComments);
  const Section = sections.find(([name]) => name === chosen)?.[1] ?? Files;
  return (
    <section class="card stack">
      <div class="tabs">
        {sections.map(([name, each]) => (
          <Button key={name} aria-pressed={each === Section} onClick={() => choose(name)}>
            {name}
          </Button>
        ))}
      </div>
      <Section torrent={torrent} />
    </section>
  );
}

export function TorrentPage({ id }: { id: string }) {
  const all = torrents.value;
  const torrent =
    all?.get(id) ?? [...(all?.values() ?? [])].find(({ infoHash }) => infoHash.startsWith(id));
  useEffect(() => {
    if (torrent) document.title = `${torrent.name} · Boojum`;
  }, [torrent?.name]);
  if (!torrent) {
    return (
      <PageLayout title={all ? 'No such torrent' : 'Loading…'}>
        <ErrorNote>{loadError.value}</ErrorNote>
        {all && (
          <p>
            It may have been removed. <Link to="">See all torrents</Link>.
          </p>
        )}
      </PageLayout>
    );
  }
  const { text, tone, progress } = appearance(torrent);
  return (
    <PageLayout title={<bdi>{torrent.name}</bdi>} actions={<Link to="">All torrents</Link>}>
      <Reason torrent={torrent} />
      <div class="row summary">
        <Badge tone={tone}>{text}</Badge>
        {torrent.length > 0 && (
          <span>
            {formatPercent(progress)} of {formatBytes(torrent.length)}
          </span>
        )}
        {torrent.secondsLeft ? (
          <span>{formatDuration(torrent.secondsLeft * 1000)} left</span>
        ) : null}
        <span>{plural(torrent.peers, 'peer')}</span>
        <span>Ratio {torrent.ratio.toFixed(2)}</span>
        {torrent.network !== 'ip' && <span>Network: {networkName(torrent.network)}</span>}
        {torrent.labels.map((label) => (
          <span key={label} class="tag clip">
            {label}
          </span>
        ))}
      </div>
      <Progress value={progress} tone={tone} label="Progress" />
      <div class="row">
        <ActionButtons targets={[torrent]} />
      </div>
      {torrent.length > 0 && (
        <div class="columns charts">
          <PieceMap torrent={torrent} />
          <Rates infoHash={torrent.infoHash} />
        </div>
      )}
      <Sections torrent={torrent} />
    </PageLayout>
  );
}
