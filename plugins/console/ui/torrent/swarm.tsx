import type { PeerStatus, SourceStatus, TorrentStatus } from '../../../snark/api/index.js';
import { Badge, Button, ErrorNote, Table, type Column, type Tone } from '../components/index.js';
import { askPeers, askTrackers } from '../dialogs/edits.js';
import { pathOf, runAction } from '../lib/actions.js';
import { formatDuration, formatPercent, plural, rateOrBlank, sentence } from '../lib/format.js';
import { networkName } from '../lib/format.js';
import { useApi } from '../lib/use-api.js';

const FLAGS: [flag: string, meaning: string, applies: (peer: PeerStatus) => boolean][] = [
  ['D', 'sends to us', (peer) => peer.interesting && !peer.chokesUs],
  ['d', 'has what we want, but chokes us', (peer) => peer.interesting && peer.chokesUs],
  ['U', 'we send to it', (peer) => peer.interested && !peer.choked],
  ['u', 'wants what we have, but is choked', (peer) => peer.interested && peer.choked],
  ['E', 'encrypted', (peer) => peer.encrypted],
];

/** The address is clipped, because one on I2P is 60 characters long. */
const address = (peer: PeerStatus) => (
  <span class="address clip" title={peer.address}>
    {peer.address}
  </span>
);

const PEER_COLUMNS: Column<PeerStatus>[] = [
  { title: 'Address', cell: address, class: 'mono' },
  { title: 'Client', cell: (peer) => <bdi>{peer.client}</bdi>, class: 'prose' },
  {
    title: 'Flags',
    cell: (peer) =>
      FLAGS.filter(([, , applies]) => applies(peer)).map(([flag, meaning]) => (
        <abbr key={flag} title={meaning}>
          {flag}
        </abbr>
      )),
    class: 'mono',
  },
  { title: 'Over', cell: (peer) => networkName(peer.protocol ?? peer.network) },
  { title: 'Source', cell: (peer) => peer.source },
  { title: 'Has', cell: (peer) => formatPercent(peer.progress), class: 'number' },
  { title: 'Down', cell: (peer) => rateOrBlank(peer.downloadRate), class: 'number' },
  { title: 'Up', cell: (peer) => rateOrBlank(peer.uploadRate), class: 'number' },
];

export function Peers({ torrent }: { torrent: TorrentStatus }) {
  const { data, error } = useApi<PeerStatus[]>(`${pathOf(torrent)}/peers`, { everyMs: 1000 });
  return (
    <>
      <ErrorNote>{error}</ErrorNote>
      <Table label="Peers" columns={PEER_COLUMNS} rows={data} empty="No peer is connected." />
      <div class="row">
        <Button onClick={() => askPeers(torrent)}>Add peers…</Button>
        <span class="help">
          {FLAGS.map(([flag, meaning]) => `${flag}: ${meaning}`).join(' · ')}
        </span>
      </div>
    </>
  );
}

const TONES: Record<SourceStatus['state'], Tone> = {
  idle: 'idle',
  asking: 'busy',
  working: 'good',
  failed: 'bad',
};

function lastAnswer({ state, message, peers }: SourceStatus) {
  if (message) return <bdi>{message}</bdi>;
  return (state === 'working' || peers > 0) && plural(peers, 'peer');
}

const SOURCE_COLUMNS: Column<SourceStatus>[] = [
  { title: 'Source', cell: (source) => source.name, class: 'prose' },
  { title: 'State', cell: ({ state }) => <Badge tone={TONES[state]}>{sentence(state)}</Badge> },
  { title: 'Last answer', cell: lastAnswer, class: 'prose' },
  { title: 'Seeders', cell: (source) => source.seeders, class: 'number' },
  { title: 'Leechers', cell: (source) => source.leechers, class: 'number' },
  {
    title: 'Next in',
    cell: ({ nextInMs }) => nextInMs !== null && formatDuration(nextInMs),
    class: 'number',
  },
];

export function Trackers({ torrent }: { torrent: TorrentStatus }) {
  const { data, error, reload } = useApi<SourceStatus[]>(`${pathOf(torrent)}/sources`, {
    everyMs: 2000,
  });
  return (
    <>
      <ErrorNote>{error}</ErrorNote>
      <Table
        label="Trackers"
        columns={SOURCE_COLUMNS}
        rows={data}
        empty="Nothing is being asked for peers just now."
      />
      <div class="row">
        <Button onClick={() => askTrackers(torrent, reload)}>Edit trackers…</Button>
        <Button onClick={() => runAction('reannounce', [torrent]).then(reload)}>
          Ask again now
        </Button>
      </div>
    </>
  );
}
