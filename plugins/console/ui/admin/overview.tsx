import { useEffect, useState } from 'preact/hooks';
import type { RateSample, SessionStats } from '../../../snark/api/index.js';
import type { ProblemReply, SettingReply } from '../../api/index.js';
import {
  Badge,
  Card,
  DescriptionList,
  Link,
  PageLayout,
  ErrorNote,
  RateGraph,
} from '../components/index.js';
import { session } from '../lib/events.js';
import { formatBytes, formatCount, formatDuration, formatRate } from '../lib/format.js';
import { networkName, sentence } from '../lib/format.js';
import { useApi, useProblems } from '../lib/use-api.js';
import { Networks } from './networks.js';

const SHOWN_PROBLEMS = 20;
const DAY_MS = 24 * 3600 * 1000;

/** Returns a problem's title, and the page on which the user can fix it. */
function linkFor({ kind, name, infoHash }: ProblemReply): [string, string] {
  if (name === null) return ['Config file', 'configadvanced'];
  if (kind === 'unsaved') return [`Not saved: ${name}`, 'logs'];
  if (kind === 'network') {
    const owner = session.value?.networks.find((each) => each.network === name)?.overlay ?? name;
    return [`Network: ${networkName(owner)}`, `settings#${owner === 'ip' ? 'net' : owner}`];
  }
  return [`${sentence(kind)}: ${name}`, infoHash ? `torrents/${infoHash}` : `config${kind}s`];
}

function Problems() {
  const { data, error } = useProblems(SHOWN_PROBLEMS);
  if (!data) return <ErrorNote>{error}</ErrorNote>;
  if (data.total === 0) {
    return (
      <p class="card">
        <Badge tone="good">Nothing needs attention</Badge>
      </p>
    );
  }
  return (
    <Card title="Needs attention">
      <ul class="problems">
        {data.items.map((problem, index) => {
          const [title, page] = linkFor(problem);
          return (
            <li key={index} class="note bad">
              <Link to={page}>{title}</Link>
              <p>{problem.message}</p>
            </li>
          );
        })}
      </ul>
      {data.total > SHOWN_PROBLEMS && <p>And {formatCount(data.total - SHOWN_PROBLEMS)} more.</p>}
    </Card>
  );
}

/**
 * Reads the history once a minute. In between, it extends the graph with the rates from the event
 * stream.
 */
function RecentRates() {
  const { data } = useApi<RateSample[]>('/session/history', { everyMs: 60_000 });
  const [samples, setSamples] = useState<RateSample[]>([]);
  useEffect(() => {
    setSamples(data ?? []);
    const offset = (data?.at(-1)?.time ?? 0) - Date.now();
    const timer = setInterval(() => {
      const { downloadRate = 0, uploadRate = 0 } = session.value ?? {};
      const sample = { time: Date.now() + offset, downloadRate, uploadRate };
      setSamples((old) => [...old.slice(-300), sample]);
    }, 1000);
    return () => clearInterval(timer);
  }, [data]);
  return <RateGraph samples={samples} />;
}

function Transfers({ now }: { now: SessionStats }) {
  const day = useApi<RateSample[]>('/session/history?step=minute', { everyMs: 120_000 });
  const moved = ({ downloaded, uploaded }: SessionStats['run']): string =>
    `${formatBytes(downloaded)} down, ${formatBytes(uploaded)} up`;
  const limit = (rate: number): string => (rate > 0 ? formatRate(rate) : 'None');
  const counts = Object.entries(now.torrents).filter(([, count]) => count > 0);
  return (
    <>
      <div class="columns">
        <Card title="Last five minutes">
          <RecentRates />
        </Card>
        <Card title="Last day">
          <RateGraph samples={day.data ?? []} spanMs={DAY_MS} />
        </Card>
      </div>
      <div class="columns">
        <Networks all={now.networks} />
      </div>
      <div class="columns">
        <Card title="Transfers">
          <DescriptionList
            items={{
              Torrents:
                counts.map(([state, n]) => `${formatCount(n)} ${state}`).join(', ') || 'None',
              Peers: formatCount(now.peers),
              'This run': moved(now.run),
              'All time': moved(now.total),
              'Down limit': limit(now.downLimit),
              'Up limit': limit(now.upLimit),
              Schedule: now.alternativeLimits && 'The alternative limits are in force',
            }}
          />
        </Card>
        <RouterCard />
      </div>
    </>
  );
}

function RouterCard() {
  const refresh = { everyMs: 15_000, on: ['setting'] };
  const router = useApi<{ version: string; home: string }>('/router').data;
  const dir = useApi<SettingReply>('/settings/snark.dir', { on: ['setting'] }).data?.value;
  const space = useApi<{ bytes: number | null }>('/session/free-space', refresh);
  const seconds = useApi<SessionStats>('/session', refresh).data?.run.seconds;
  const free = space.data?.bytes;
  return (
    <Card title="Router">
      <DescriptionList
        items={{
          'Free space': typeof free === 'number' ? formatBytes(free) : (space.error ?? 'Unknown'),
          Downloads: dir && <code>{dir}</code>,
          'Home folder': router && <code>{router.home}</code>,
          'Running for': seconds !== undefined && formatDuration(seconds * 1000),
          Version: router?.version,
        }}
      />
    </Card>
  );
}

export function OverviewPage() {
  return (
    <PageLayout title="Overview">
      <Problems />
      {session.value && <Transfers now={session.value} />}
    </PageLayout>
  );
}
