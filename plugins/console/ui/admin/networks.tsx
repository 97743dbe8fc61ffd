import type { PluginDetails } from '../../../../core/api/index.js';
import type { NetworkStatus } from '../../../snark/api/index.js';
import { Badge, Card, Copyable, DescriptionList, type Tone } from '../components/index.js';
import { plural, sentence } from '../lib/format.js';
import { useApi } from '../lib/use-api.js';

const STATES: Record<NetworkStatus['state'], [string, Tone]> = {
  idle: ['Not needed yet', 'idle'],
  connecting: ['Connecting', 'warn'],
  up: ['Up', 'good'],
  down: ['Down', 'bad'],
};

/** What each plugin says of itself, while it runs. */
function useDiscovery() {
  const plugins = useApi<PluginDetails[]>('/plugins', { on: ['plugin'] }).data;
  const ifRunning = (plugin: string): string | null =>
    plugins?.some(({ name, state }) => name === plugin && state === 'running')
      ? `/${plugin}`
      : null;
  const refresh = { everyMs: 5000 };
  const dht = useApi<{ port: number | null; nodes: number }>(ifRunning('dht'), refresh).data;
  const lsd = useApi<{ active: boolean }>(ifRunning('lsd'), refresh).data;
  const tracker = useApi<{ port: number | null }>(ifRunning('tracker-server'), refresh).data;
  const mapping = useApi<{ message: string }>(ifRunning('portmap'), refresh).data;
  return {
    'Port mapping': sentence(mapping?.message ?? 'off'),
    DHT: dht?.port ? `${plural(dht.nodes, 'node')}, on UDP port ${dht.port}` : 'Off',
    'Local discovery': lsd?.active ? 'On' : 'Off',
    'Own tracker': tracker?.port ? `Port ${tracker.port}` : 'Off',
  };
}

function Network({ status, more }: { status: NetworkStatus; more?: Record<string, string> }) {
  const { title, state, message, host, port, reachedFromOutside } = status;
  const [text, tone] = STATES[state];
  return (
    <Card title={title} actions={<Badge tone={tone}>{text}</Badge>}>
      {message && <p class={state === 'down' ? 'error' : 'muted'}>{sentence(message)}.</p>}
      {state === 'idle' && !message && <p class="muted">It starts with its first torrent.</p>}
      <DescriptionList
        items={{
          'Our address': host && <Copyable what="our address" text={host} />,
          Listening: port > 0 && `Port ${port}`,
          Reachable:
            state === 'up' &&
            (reachedFromOutside
              ? 'Yes, a peer has connected'
              : 'No peer has come from outside yet'),
          ...more,
        }}
      />
    </Card>
  );
}

/** A second identity on an overlay gets a card only once it is in use. */
export function Networks({ all }: { all: readonly NetworkStatus[] }) {
  const discovery = useDiscovery();
  return all
    .filter(({ network, overlay, state }) => (overlay ?? network) === network || state !== 'idle')
    .toSorted((a, b) => Number(b.network === 'ip') - Number(a.network === 'ip'))
    .map((status) => (
      <Network
        key={status.network}
        status={status}
        more={status.network === 'ip' ? discovery : {}}
      />
    ));
}
