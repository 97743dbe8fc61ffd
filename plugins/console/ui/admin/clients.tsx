import { useState } from 'preact/hooks';
import type { ClientStatus } from '../../../../core/api/index.js';
import type { StartupReply } from '../../api/index.js';
import {
  Button,
  Card,
  Checkbox,
  Dialog,
  Field,
  PageLayout,
  ErrorNote,
} from '../components/index.js';
import { api } from '../lib/api.js';
import { formatDuration } from '../lib/format.js';
import { toast } from '../lib/toasts.js';
import { useApi } from '../lib/use-api.js';
import { StateBadge, StopDialog } from './run-state.js';

const STOP_WARNINGS: Record<string, string> = {
  snark: 'Every torrent stops until you start it again.',
  console: 'This page and the remote commands stop working until the router is restarted.',
};

function describeStartup({ plugin }: ClientStatus, startup?: StartupReply): string {
  if (plugin) return `The ${plugin} plugin decides when it starts`;
  if (!startup) return 'It is not in clients.config, so its start is set on the machine itself';
  if (!startup.startOnLoad) return 'Starts only when asked';
  if (startup.delay <= 0) return 'Starts with the router';
  return `Starts ${formatDuration(startup.delay * 1000)} after the router`;
}

function StartupDialog({ startup, onClose }: { startup: StartupReply; onClose: () => void }) {
  const [startOnLoad, setStartOnLoad] = useState(startup.startOnLoad);
  const [delay, setDelay] = useState(String(startup.delay));
  const isValid = /^(-1|\d+)$/.test(delay.trim());
  async function save(): Promise<void> {
    await api.patch(`/startup/${startup.number}`, { startOnLoad, delay: Number(delay) });
    toast("Saved. It applies from the router's next start.");
  }
  return (
    <Dialog
      title={`When ${startup.name} starts`}
      action="Save"
      disabled={!isValid}
      onSubmit={save}
      onClose={onClose}
    >
      <Checkbox label="Start with the router" checked={startOnLoad} onChange={setStartOnLoad} />
      <Field
        label="Delay in seconds"
        value={delay}
        onChange={setDelay}
        error={isValid ? null : 'Give a whole number of seconds, or -1.'}
        help="With -1 it starts at once, and if it fails the router does not start."
      />
    </Dialog>
  );
}

function ClientRow(props: { client: ClientStatus; startup?: StartupReply; reload: () => void }) {
  const { client, startup, reload } = props;
  const { name, main, plugin, state, error } = client;
  const [dialog, setDialog] = useState<'stop' | 'startup'>();
  const close = (): void => setDialog(undefined);
  const path = `/clients/${encodeURIComponent(plugin ? `${plugin}/${name}` : name)}`;
  const act = (verb: string) => api.post(`${path}/${verb}`).finally(reload);
  const isOff = state === 'stopped' || state === 'failed';
  const toggle = () => {
    if (isOff || !Object.hasOwn(STOP_WARNINGS, main)) return act(isOff ? 'start' : 'stop');
    setDialog('stop');
    return undefined;
  };
  return (
    <li>
      <div class="grow">
        <h3>
          {name} {main !== name && <code class="muted">{main}</code>}
        </h3>
        <p class="muted">{describeStartup(client, startup)}</p>
        {error && <p class="error">{error}</p>}
      </div>
      <StateBadge state={state} />
      <div class="row end">
        {state === 'waiting' && <Button onClick={() => act('start')}>Start now</Button>}
        {startup && (
          <Button aria-label={`Start-up of ${name}`} onClick={() => setDialog('startup')}>
            Start-up…
          </Button>
        )}
        <Button aria-label={`${isOff ? 'Start' : 'Stop'} ${name}`} onClick={toggle}>
          {isOff ? 'Start' : 'Stop'}
        </Button>
      </div>
      {dialog === 'startup' && startup && <StartupDialog startup={startup} onClose={close} />}
      {dialog === 'stop' && (
        <StopDialog name={name} onSubmit={() => act('stop')} onClose={close}>
          <p>{STOP_WARNINGS[main]}</p>
        </StopDialog>
      )}
    </li>
  );
}

export function ClientsPage() {
  const clients = useApi<ClientStatus[]>('/clients', { everyMs: 2000, on: ['plugin'] });
  const startups = useApi<StartupReply[]>('/startup', { on: ['setting'] }).data;
  const startupOf = ({ name, main, plugin }: ClientStatus) =>
    startups?.find((each) => !plugin && each.name === name && each.main === main);
  return (
    <PageLayout title="Clients">
      <ErrorNote>{clients.error}</ErrorNote>
      <Card title="The apps that the router runs">
        <ul class="entries">
          {startups &&
            clients.data?.map((client, index) => (
              <ClientRow
                key={index}
                {...{ client }}
                startup={startupOf(client)}
                reload={clients.reload}
              />
            ))}
        </ul>
      </Card>
      <p class="muted">
        To add an app or change what one runs, edit <code>clients.config</code> on the machine
        itself.
      </p>
    </PageLayout>
  );
}
