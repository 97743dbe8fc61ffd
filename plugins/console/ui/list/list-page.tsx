import { computed } from '@preact/signals';
import { useEffect } from 'preact/hooks';
import { Button, Link, ErrorNote } from '../components/index.js';
import { acceptDrops, askAdd } from '../dialogs/add.js';
import { CreateDialog } from '../dialogs/create.js';
import { open } from '../dialogs/host.js';
import { session } from '../lib/events.js';
import { formatBytes, formatCount, plural } from '../lib/format.js';
import { loadError, torrents } from '../lib/torrents.js';
import { Filters } from './filters.js';
import { selectedAmong } from './selection.js';
import { handleKey, showShortcuts } from './shortcuts.js';
import { ActionButtons } from './torrent-actions.js';
import { TorrentTable } from './torrent-table.js';
import { filterAndSort, filter, NO_FILTER } from './view.js';

const all = computed(() => [...(torrents.value?.values() ?? [])]);
const rows = computed(() => filterAndSort(all.value));
const targets = computed(() => selectedAmong(rows.value));

function Welcome() {
  return (
    <div class="empty stack">
      <h2>No torrents yet</h2>
      <p>
        Drop a .torrent file on this page, or paste a magnet link. You can choose the folder and the
        files before it starts.
      </p>
      <Button kind="primary" onClick={() => askAdd()}>
        Add your first torrent
      </Button>
      <p class="muted">
        The download folder and the rate limits are in <Link to="settings">Settings</Link>. To take
        over another client's torrents, run <code>boojum import</code>.
      </p>
    </div>
  );
}

function Footer() {
  const chosen = targets.value;
  const total = all.value.length;
  if (chosen.length === 0) {
    const bytes = rows.value.reduce((sum, { length }) => sum + length, 0);
    return (
      <div class="foot row muted">
        <span class="grow">
          {rows.value.length < total && `${formatCount(rows.value.length)} of `}
          {plural(total, 'torrent')}, {formatBytes(bytes)}
        </span>
        <Button class="quiet optional" onClick={showShortcuts}>
          Shortcuts <kbd>?</kbd>
        </Button>
      </div>
    );
  }
  return (
    <div class="foot row" role="group" aria-label="Selection">
      <strong>{formatCount(chosen.length)} selected</strong>
      <ActionButtons targets={chosen} />
    </div>
  );
}

function Body() {
  if (session.value === null) {
    return (
      <div class="empty stack">
        <h2>The torrent client is stopped</h2>
        <p>
          Start snark on the <Link to="configclients">Clients</Link> page.
        </p>
      </div>
    );
  }
  if (!torrents.value) return <p class="empty muted">Loading…</p>;
  if (all.value.length === 0) return <Welcome />;
  return (
    <>
      <Filters all={all.value} />
      {rows.value.length > 0 ? (
        <TorrentTable rows={rows.value} chosen={targets.value.length} />
      ) : (
        <div class="empty stack">
          <h2>No torrent matches</h2>
          <Button onClick={() => (filter.value = NO_FILTER)}>Clear the filters</Button>
        </div>
      )}
      <Footer />
    </>
  );
}

export function ListPage() {
  useEffect(acceptDrops, []);
  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => handleKey(event, rows.peek());
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, []);
  return (
    <div class="page stack list">
      <header class="row">
        <h1 class="grow">Torrents</h1>
        <Button onClick={() => open(<CreateDialog />)}>Create…</Button>
        <Button kind="primary" onClick={() => askAdd()}>
          Add…
        </Button>
      </header>
      {session.value && <ErrorNote>{loadError.value}</ErrorNote>}
      <Body />
    </div>
  );
}
