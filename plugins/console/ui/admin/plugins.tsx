import { useState } from 'preact/hooks';
import type { PluginDetails } from '../../../../core/api/index.js';
import { Button, Card, Dialog, PageLayout, ErrorNote } from '../components/index.js';
import { api } from '../lib/api.js';
import { useApi } from '../lib/use-api.js';
import { InstallDialog } from './install-dialog.js';
import { StateBadge, StopDialog } from './run-state.js';

/** The plugins that serve this page, so it does not offer to stop them. */
const CONSOLE_PLUGINS = ['admin', 'console'];

interface Props {
  plugin: PluginDetails;
  all: PluginDetails[];
  reload: () => void;
}

/** The running plugins that would stop with this one. */
function dependents(name: string, all: PluginDetails[]): string[] {
  const found = new Set([name]);
  for (const needed of found) {
    for (const { name, state, depends } of all) {
      if (state === 'running' && depends.some((each) => each.name === needed)) found.add(name);
    }
  }
  return [...found].slice(1);
}

function PluginOrigin({
  plugin: { signer, author, license, websiteURL, depends },
}: Pick<Props, 'plugin'>) {
  const facts = [
    signer ? `Signed by ${signer}` : 'Unsigned',
    author && `by ${author}`,
    license,
    depends.length > 0 && `needs ${depends.map(({ name }) => name).join(', ')}`,
  ];
  return (
    <p class="muted">
      {facts.filter(Boolean).join(' · ')}
      {websiteURL && /^https?:\/\//i.test(websiteURL) && (
        <>
          {' · '}
          <a href={websiteURL} rel="noreferrer" target="_blank">
            Website
          </a>
        </>
      )}
    </p>
  );
}

function PluginRow({ plugin, all, reload }: Props) {
  const { name, version, builtIn, description, state, error, disableStop } = plugin;
  const [dialog, setDialog] = useState<'stop' | 'update' | 'remove'>();
  const close = (): void => {
    setDialog(undefined);
    reload();
  };
  const others = dependents(name, all);
  const isRunning = state === 'running';
  const isNeeded = disableStop || [name, ...others].some((each) => CONSOLE_PLUGINS.includes(each));
  const act = (verb: string) => api.post(`/plugins/${name}/${verb}`).finally(reload);
  const toggle = () => {
    if (!isRunning || (!builtIn && others.length === 0)) return act(isRunning ? 'stop' : 'start');
    setDialog('stop');
    return undefined;
  };
  const button = (text: string, onClick: () => unknown) => (
    <Button aria-label={`${text} ${name}`} onClick={onClick}>
      {text}
    </Button>
  );
  const alsoStopped = others.length > 0 && <p>These stop with it: {others.join(', ')}.</p>;
  return (
    <li>
      <div class="grow">
        <h3>
          {name} {!builtIn && <span class="tag">{version}</span>}
        </h3>
        {description && <p class={builtIn ? 'muted' : undefined}>{description}</p>}
        {!builtIn && <PluginOrigin plugin={plugin} />}
        {error && <p class="error">{error}</p>}
      </div>
      <StateBadge state={state} />
      <div class="row end">
        {!builtIn && button('Update', () => setDialog('update'))}
        {!builtIn && button('Remove', () => setDialog('remove'))}
        {isRunning && isNeeded ? (
          <span class="muted">{disableStop ? 'Cannot be stopped' : 'The console needs it'}</span>
        ) : (
          button(isRunning ? 'Stop' : 'Start', toggle)
        )}
      </div>
      {dialog === 'update' && <InstallDialog plugin={plugin} onClose={close} />}
      {dialog === 'stop' && (
        <StopDialog name={name} onSubmit={() => act('stop')} onClose={close}>
          <p>It stays off, after a restart too, until you start it again.</p>
          {alsoStopped}
        </StopDialog>
      )}
      {dialog === 'remove' && (
        <Dialog
          title={`Remove ${name}?`}
          action="Remove"
          danger
          onSubmit={() => api.delete(`/plugins/${name}`)}
          onClose={close}
        >
          <p>
            This deletes <code>{plugin.dir}</code>, with any data that the plugin keeps there.
          </p>
        </Dialog>
      )}
    </li>
  );
}

export function PluginsPage() {
  const refresh = { everyMs: 10_000, on: ['plugin', 'setting'] };
  const { data: all, error, reload } = useApi<PluginDetails[]>('/plugins', refresh);
  const [isInstalling, setInstalling] = useState(false);
  const close = (): void => {
    setInstalling(false);
    reload();
  };
  const list = (plugins: PluginDetails[]) => (
    <ul class="entries">
      {plugins.map((plugin) => (
        <PluginRow key={plugin.name} plugin={plugin} all={all ?? []} reload={reload} />
      ))}
    </ul>
  );
  const installed = all?.filter(({ builtIn }) => !builtIn) ?? [];
  const install = (
    <Button kind="primary" onClick={() => setInstalling(true)}>
      Install a plugin
    </Button>
  );
  return (
    <PageLayout title="Plugins" actions={install}>
      <ErrorNote>{error}</ErrorNote>
      {all && (
        <>
          <Card title="Installed">
            {installed.length > 0 ? list(installed) : <p class="muted">None yet.</p>}
          </Card>
          <Card title="Built in">{list(all.filter(({ builtIn }) => builtIn))}</Card>
        </>
      )}
      {isInstalling && <InstallDialog onClose={close} />}
    </PageLayout>
  );
}
