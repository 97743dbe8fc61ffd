import { useEffect, useState } from 'preact/hooks';
import type { LogLevel, LogRecord } from '../../../../core/api/index.js';
import { Button, Field, Link, PageLayout } from '../components/index.js';
import { api, apiUrl } from '../lib/api.js';
import { connected } from '../lib/events.js';
import { formatCount } from '../lib/format.js';

const MAX_LINES = 1000;
const DRAW_MS = 250;

type Line = LogRecord & { id: number };

const identity = ({ time, source, message }: LogRecord): string => `${time} ${source} ${message}`;
let lastId = 0;

/** Adds records to `lines` without duplicates, since /logs and the live stream can overlap. */
function merge(lines: Line[], records: LogRecord[]): Line[] {
  const known = new Set(lines.map(identity));
  const added = records
    .filter((record) => !known.has(identity(record)))
    .map((record) => ({ ...record, id: ++lastId }));
  return [...lines, ...added].sort((a, b) => a.time - b.time).slice(-MAX_LINES);
}

/** Returns the recent log lines and each new one of `level` or more severe, oldest first. */
function useLog(level: LogLevel): Line[] {
  const [lines, setLines] = useState<Line[]>([]);
  const isConnected = connected.value;
  useEffect(() => {
    if (!isConnected) return;
    const add = (records: LogRecord[]): void => setLines((old) => merge(old, records));
    const waiting: LogRecord[] = [];
    const source = new EventSource(apiUrl(`/logs/stream?level=${level}`));
    // Without the logging plugin there are no earlier lines.
    source.onopen = () => void api.get<LogRecord[]>('/logs').then(add, () => undefined);
    source.addEventListener('line', (event: MessageEvent<string>) => {
      if (waiting.push(JSON.parse(event.data) as LogRecord) > MAX_LINES) waiting.shift();
    });
    const timer = setInterval(() => waiting.length > 0 && add(waiting.splice(0)), DRAW_MS);
    return () => {
      source.close();
      clearInterval(timer);
    };
  }, [level, isConnected]);
  return lines;
}

/** The most severe level comes first. */
const LEVELS: [LogLevel, string][] = [
  ['CRIT', 'Critical only'],
  ['ERROR', 'Errors'],
  ['WARN', 'Warnings too'],
  ['INFO', 'Information too'],
  ['DEBUG', 'Everything'],
];

const rank = (level: LogLevel): number => LEVELS.findIndex(([each]) => each === level);
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });

function LogLine({ line: { time, level, source, message } }: { line: Line }) {
  return (
    <li class={level.toLowerCase()}>
      <time class="muted" title={new Date(time).toISOString()}>
        {clock.format(time)}
      </time>
      <b>{level}</b>
      <span class="muted">{source}</span>
      <p>{message}</p>
    </li>
  );
}

export function LogPage() {
  const [level, setLevel] = useState<LogLevel>('INFO');
  const [search, setSearch] = useState('');
  const [paused, setPaused] = useState<Line[]>();
  const live = useLog(level);
  const words = search.toLowerCase().split(/\s+/);
  const shown = (paused ?? live).filter((line) => {
    const text = `${line.source} ${line.message}`.toLowerCase();
    return rank(line.level) <= rank(level) && words.every((word) => text.includes(word));
  });
  const pause = (
    <Button onClick={() => setPaused(paused ? undefined : live)}>
      {paused ? 'Resume' : 'Pause'}
    </Button>
  );
  return (
    <PageLayout title="Log" actions={pause}>
      <div class="log-filters">
        <Field
          label="Filter"
          placeholder="Words, or a source"
          value={search}
          onChange={setSearch}
        />
        <Field
          label="Show"
          choices={LEVELS}
          value={level}
          onChange={(to) => setLevel(to as LogLevel)}
        />
      </div>
      <div class="card">
        {shown.length === 0 && <p class="muted">No lines to show yet. New ones appear here.</p>}
        <ol class="log mono" aria-label="Log lines">
          {shown.toReversed().map((line) => (
            <LogLine key={line.id} line={line} />
          ))}
        </ol>
      </div>
      <p class="muted">
        Newest first, up to {formatCount(MAX_LINES)}. What the log file keeps is set under{' '}
        <Link to="configlogging">Logging</Link>.
      </p>
    </PageLayout>
  );
}
