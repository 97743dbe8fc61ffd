import { useId, useState } from 'preact/hooks';
import type { Installation, PluginDetails } from '../../../../core/api/index.js';
import { Dialog, Field } from '../components/index.js';
import { api } from '../lib/api.js';
import { toast } from '../lib/toasts.js';

const OUTCOMES: Record<Installation['outcome'], string> = {
  running: 'is running',
  stopped: 'is installed, and waits to be started',
  'next-start': 'will run when the router next starts',
  failed: 'is installed, but did not start',
  current: 'is the newest there is',
};

function send(source: File | string, name?: string): Promise<Installation> {
  if (source instanceof File)
    return api.post(`/plugins/upload${name ? `?name=${name}` : ''}`, source);
  if (!name) return api.post('/plugins', { url: source });
  return api.post(`/plugins/${name}/update?url=${encodeURIComponent(source)}`);
}

/** Installs a new plugin, or updates `plugin` if that is given. */
export function InstallDialog({
  plugin,
  onClose,
}: {
  plugin?: PluginDetails;
  onClose: () => void;
}) {
  const id = useId();
  const [file, setFile] = useState<File>();
  const [url, setUrl] = useState(plugin?.updateURL ?? '');
  async function install(): Promise<void> {
    const { name, version, signer, outcome } = await send(file ?? url.trim(), plugin?.name);
    const text = `${name} ${version}, signed by ${signer ?? 'nobody'}, ${OUTCOMES[outcome]}.`;
    toast(text, outcome === 'failed' ? 'error' : 'info');
  }
  return (
    <Dialog
      title={plugin ? `Update ${plugin.name}` : 'Install a plugin'}
      action={plugin ? 'Update' : 'Install'}
      disabled={!file && !url.trim()}
      onSubmit={install}
      onClose={onClose}
    >
      <div class="field">
        <label for={id}>A signed .su3 file</label>
        <input
          id={id}
          type="file"
          accept=".su3"
          onChange={(event) => setFile(event.currentTarget.files?.[0])}
        />
      </div>
      <Field label="Or its URL" value={url} onChange={setUrl} disabled={Boolean(file)} />
      <p class="note warn">
        A plugin runs with all the router's rights, so its signer must be one whom you have trusted
        on the machine itself, with <code>boojum plugin trust</code>.
      </p>
    </Dialog>
  );
}
