// The dialogs that ask for one value: a folder, a name, peers or trackers.
import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { TorrentDetails, TorrentStatus } from '../../../snark/api/index.js';
import { Checkbox, Dialog, Field, type FieldProps } from '../components/index.js';
import { nameOrCount, applyToEach, pathOf, type TorrentStatuses } from '../lib/actions.js';
import { api } from '../lib/api.js';
import { commaList, parseTiers, TIERS_HELP } from '../lib/input.js';
import { foldersInUse } from '../lib/torrents.js';
import { close, open } from './host.js';

interface PromptProps extends Omit<FieldProps, 'onChange'> {
  title: string;
  action: string;
  onSubmit: (value: string) => Promise<unknown>;
  children?: ComponentChildren;
}

/** A dialog with one field. */
function Prompt({ title, action, onSubmit, children, ...field }: PromptProps) {
  const [value, setValue] = useState(field.value);
  return (
    <Dialog
      title={title}
      action={action}
      onClose={close}
      onSubmit={() => onSubmit(value)}
      wide={Boolean(field.rows)}
    >
      <Field {...field} value={value} onChange={setValue} />
      {children}
    </Dialog>
  );
}

function MoveDialog({ targets }: { targets: TorrentStatuses }) {
  const [isThere, setThere] = useState(false);
  return (
    <Prompt
      title={`Move ${nameOrCount(targets)}`}
      action={isThere ? 'Use this folder' : 'Move'}
      label="Folder"
      help="A full path on the machine that runs Boojum."
      required
      suggestions={foldersInUse()}
      value={targets[0]?.dir ?? ''}
      onSubmit={(dir) =>
        applyToEach(targets, (path) => api.post(`${path}/move`, { dir, data: !isThere }))
      }
    >
      <Checkbox label="The data is there already" checked={isThere} onChange={setThere} />
    </Prompt>
  );
}

export function askMove(targets: TorrentStatuses): void {
  open(<MoveDialog targets={targets} />);
}

/** Renames the torrent, or the file or folder at `path` if that is given. */
export function askRename(torrent: TorrentStatus, path?: string): void {
  const old = path?.split('/').at(-1) ?? torrent.name;
  open(
    <Prompt
      title={`Rename ${old}`}
      action="Rename"
      label="New name"
      help="It changes on the disk too."
      required
      value={old}
      onSubmit={(name) =>
        applyToEach([torrent], (own) => api.post(`${own}/rename`, { name, path }))
      }
    />,
  );
}

export function askPeers(torrent: TorrentStatus): void {
  open(
    <Prompt
      title="Add peers"
      action="Add"
      label="Addresses"
      help="Each as HOST:PORT, one a line."
      rows={4}
      required
      value=""
      onSubmit={(text) => api.post(`${pathOf(torrent)}/peers`, { peers: commaList(text) })}
    />,
  );
}

export async function askTrackers(torrent: TorrentStatus, onSaved: () => void): Promise<void> {
  const { trackers } = await api.get<TorrentDetails>(`${pathOf(torrent)}/details`);
  open(
    <Prompt
      title="Edit trackers"
      action="Save"
      label="Announce URLs"
      help={TIERS_HELP}
      rows={9}
      value={trackers.map((tier) => tier.join('\n')).join('\n\n')}
      onSubmit={(text) =>
        api.put(`${pathOf(torrent)}/trackers`, { trackers: parseTiers(text) }).then(onSaved)
      }
    />,
  );
}
