import { useEffect, useMemo } from 'preact/hooks';
import type { TorrentStatus } from '../../../snark/api/index.js';
import type { TorrentStatuses } from '../lib/actions.js';
import { formatCount, sentence } from '../lib/format.js';
import { STATES } from '../lib/states.js';
import { hostsOf, readTrackerHosts, trackerHosts } from '../lib/tracker-hosts.js';
import { useRefresh } from '../lib/use-api.js';
import { filter, isActive } from './view.js';

const FACETS = {
  state: (torrent: TorrentStatus) =>
    isActive(torrent) ? [torrent.state, 'active'] : [torrent.state],
  label: (torrent: TorrentStatus) => torrent.labels,
  tracker: hostsOf,
};

const STATE_NAMES: Partial<Record<string, { text: string }>> = {
  ...STATES,
  active: { text: 'Active' },
};

function Facet({ all, name }: { all: TorrentStatuses; name: keyof typeof FACETS }) {
  const chosen = filter.value[name];
  const counts = useMemo(() => {
    const found = new Map<string, number>(chosen ? [[chosen, 0]] : []);
    for (const value of all.flatMap(FACETS[name])) found.set(value, (found.get(value) ?? 0) + 1);
    return [...found].sort(([a], [b]) => a.localeCompare(b));
  }, [all, chosen, trackerHosts.value]);
  return (
    <select
      aria-label={sentence(name)}
      value={chosen}
      onChange={(event) => (filter.value = { ...filter.value, [name]: event.currentTarget.value })}
    >
      <option value="">Any {name}</option>
      {counts.map(([value, count]) => (
        <option key={value} value={value}>
          {name === 'state' ? STATE_NAMES[value]?.text : value} ({formatCount(count)})
        </option>
      ))}
    </select>
  );
}

export function Filters({ all }: { all: TorrentStatuses }) {
  // A failure is ignored, because the hosts are loaded again when a torrent is added or removed.
  const reload = (): void => void readTrackerHosts().catch(() => undefined);
  useEffect(reload, []);
  useRefresh(reload, all.length, 2000);
  return (
    <div class="filters" role="search">
      <input
        type="search"
        aria-label="Search"
        placeholder="Search by name or info-hash"
        value={filter.value.search}
        onInput={(event) => (filter.value = { ...filter.value, search: event.currentTarget.value })}
        onKeyDown={({ key }) =>
          key === 'Enter' && document.querySelector<HTMLElement>('[role=grid]')?.focus()
        }
      />
      <Facet all={all} name="state" />
      <Facet all={all} name="label" />
      <Facet all={all} name="tracker" />
    </div>
  );
}
