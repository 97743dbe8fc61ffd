import { useState } from 'preact/hooks';
import { Checkbox, Dialog } from '../components/index.js';
import { nameOrCount, applyToEach, type TorrentStatuses } from '../lib/actions.js';
import { api } from '../lib/api.js';
import { formatBytes, formatCount } from '../lib/format.js';
import { currentPath, navigate } from '../lib/navigation.js';
import { close } from './host.js';

const MAX_LISTED = 8;

export function RemoveDialog({ targets }: { targets: TorrentStatuses }) {
  const [data, setData] = useState(false);
  const bytes = targets.reduce((sum, { length }) => sum + length, 0);
  async function remove(): Promise<void> {
    // Leave the torrent's page first, or it would keep polling a torrent that no longer exists.
    if (currentPath.value !== '') navigate('');
    await applyToEach(targets, (path) => api.delete(`${path}?data=${String(data)}`));
  }
  return (
    <Dialog
      title={`Remove ${nameOrCount(targets)}?`}
      action={data ? 'Remove and delete files' : 'Remove'}
      danger
      onClose={close}
      onSubmit={remove}
    >
      <Checkbox label="Delete the downloaded files too" checked={data} onChange={setData} />
      <div class={data ? 'note bad' : 'note'} aria-live="polite">
        <p>
          {data
            ? `This deletes up to ${formatBytes(bytes)} for good, from:`
            : 'The files stay where they are:'}
        </p>
        {targets.slice(0, MAX_LISTED).map(({ infoHash, path }) => (
          <p key={infoHash} class="mono">
            {path}
          </p>
        ))}
        {targets.length > MAX_LISTED && <p>and {formatCount(targets.length - MAX_LISTED)} more</p>}
      </div>
    </Dialog>
  );
}
