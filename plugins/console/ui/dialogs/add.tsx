import { useRef, useState } from 'preact/hooks';
import type { LabelStatus } from '../../../snark/api/index.js';
import type { SettingReply } from '../../api/index.js';
import { Button, Checkbox, Dialog, Field, ErrorNote } from '../components/index.js';
import { formatBytes, networkName } from '../lib/format.js';
import { commaList, isTyping, lines } from '../lib/input.js';
import { declared, foldersInUse } from '../lib/torrents.js';
import { useApi } from '../lib/use-api.js';
import { FileTree } from '../torrent/file-tree.js';
import {
  addAll,
  updateItem,
  removeItem,
  isUrl,
  items,
  loadPreview,
  appendItems,
  type PendingTorrent,
} from './add-items.js';
import { close, open } from './host.js';
import { NetworkField } from './network-field.js';
import { useOptionFields } from './options.js';

const LINK = /^(magnet:\?|https?:\/\/|([0-9a-f]{40}|[0-9a-f]{64})$)/i;

function PendingCard({ item, network }: { item: PendingTorrent; network?: string }) {
  const { source, preview, error, skipped } = item;
  const name = preview?.name ?? (typeof source === 'string' ? source : source.name);
  const files = preview?.files ?? [];
  const bytes = files.reduce(
    (sum, { index, length }) => sum + (skipped.has(index) ? 0 : length),
    0,
  );
  function choose(indexes: number[], wanted: boolean): void {
    const next = new Set(skipped);
    for (const index of indexes) next[wanted ? 'delete' : 'add'](index);
    updateItem(source, { skipped: next });
  }
  return (
    <div class="card stack">
      <div class="row">
        <h3 class="grow clip" title={name}>
          {name}
        </h3>
        {isUrl(source) && !preview ? (
          <Button onClick={() => loadPreview(source, network)}>Look inside</Button>
        ) : (
          <span class="muted">
            {preview?.files ? formatBytes(bytes) : !preview && !error && 'Reading…'}
          </span>
        )}
        <Button kind="quiet" aria-label={`Leave out ${name}`} onClick={() => removeItem(source)}>
          ×
        </Button>
      </div>
      <ErrorNote>{error ?? (preview?.added && 'Boojum has this torrent already.')}</ErrorNote>
      {!network && !isUrl(source) && preview && preview.network !== 'ip' && (
        <p class="muted">It will be on {networkName(preview.network)} only.</p>
      )}
      {!network && preview?.onBothSides && preview.network === 'ip' && (
        <p>
          It has trackers on another network too, but will be on the internet unless you choose a
          network.
        </p>
      )}
      {preview?.files === null && (
        <p class="muted">Its files can be chosen once a peer has sent the list.</p>
      )}
      {files.length > 1 && (
        <FileTree
          files={files}
          before={({ name, files }) => {
            const left = files.filter(({ index }) => skipped.has(index)).length;
            return (
              <input
                type="checkbox"
                aria-label={`Download ${name}`}
                checked={left === 0}
                indeterminate={left > 0 && left < files.length}
                onChange={() =>
                  choose(
                    files.map(({ index }) => index),
                    left > 0,
                  )
                }
              />
            );
          }}
        />
      )}
    </div>
  );
}

function AddDialog() {
  const [text, setText] = useState('');
  const [dir, setDir] = useState('');
  const [labelText, setLabelText] = useState('');
  const [peers, setPeers] = useState('');
  const [network, setNetwork] = useState<string>();
  const [paused, setPaused] = useState(false);
  const [inOrder, setInOrder] = useState(false);
  // `labels` and `inOrder` have their own controls. The other options go under "More options".
  const more = useOptionFields(
    declared.value.options.filter(({ key }) => key !== 'labels' && key !== 'inOrder'),
  );
  const picker = useRef<HTMLInputElement>(null);
  const labels = commaList(labelText);
  const known = useApi<LabelStatus[]>('/labels').data ?? [];
  const labelDir = labels
    .map((name) => known.find((each) => each.name === name)?.dir)
    .find(Boolean);
  const usualDir = useApi<SettingReply>('/settings/snark.dir').data?.value;
  const free = useApi<{ bytes: number | null }>('/session/free-space').data?.bytes;

  // Split at spaces too, because a one-line field turns pasted line breaks into spaces.
  const typed = text.split(/\s+(?=magnet:|https?:|[0-9a-f]{40})/i).flatMap(lines);

  function takeText(): Promise<void> {
    setText('');
    return appendItems(typed);
  }

  async function previewText(): Promise<void> {
    await takeText();
    for (const url of typed.filter(isUrl)) await loadPreview(url, network);
  }

  async function submit(): Promise<boolean> {
    await takeText();
    const choices = { ...more.changes, labels, network, paused, inOrder, peers: commaList(peers) };
    return addAll({ ...choices, dir: dir.trim() || undefined });
  }

  function leave(): void {
    items.value = [];
    close();
  }

  return (
    <Dialog
      title="Add torrents"
      action="Add"
      wide
      disabled={!more.isValid || (items.value.length === 0 && text.trim() === '')}
      onClose={leave}
      onSubmit={submit}
    >
      <div class="row bottom">
        <div class="grow">
          <Field label="Magnet link, URL or info-hash" value={text} onChange={setText} />
        </div>
        {typed.some(isUrl) && <Button onClick={previewText}>Look inside</Button>}
      </div>
      <div class="row">
        <Button onClick={() => picker.current?.click()}>Choose .torrent files…</Button>
        <span class="muted optional">or drop them here</span>
        <input
          ref={picker}
          type="file"
          accept=".torrent"
          multiple
          hidden
          onChange={({ currentTarget }) => {
            void appendItems([...(currentTarget.files ?? [])]);
            currentTarget.value = '';
          }}
        />
      </div>
      {items.value.map((item, index) => (
        <PendingCard key={index} item={item} network={network} />
      ))}
      <div class="pairs">
        <Field
          label="Folder"
          placeholder={labelDir ?? usualDir ?? ''}
          help={
            free && !dir && !labelDir
              ? `${formatBytes(free)} free.`
              : 'A full path on the machine that runs Boojum.'
          }
          suggestions={foldersInUse()}
          value={dir}
          onChange={setDir}
        />
        <Field
          label="Labels"
          help="With commas between them."
          suggestions={known.map(({ name }) => name)}
          value={labelText}
          onChange={setLabelText}
        />
        <NetworkField value={network} onChange={setNetwork} />
        <Field
          label="Peers"
          help="Any that you know, as HOST:PORT."
          value={peers}
          onChange={setPeers}
        />
      </div>
      <div class="row">
        <Checkbox label="Add paused" checked={paused} onChange={setPaused} />
        <Checkbox label="Download in order" checked={inOrder} onChange={setInOrder} />
      </div>
      <details>
        <summary>More options</summary>
        <div class="pairs">
          {more.fields.map(({ key, ...field }) => (
            <Field key={key} {...field} />
          ))}
        </div>
      </details>
    </Dialog>
  );
}

export function askAdd(sources: PendingTorrent['source'][] = []): void {
  open(<AddDialog />);
  void appendItems(sources);
}

/**
 * Opens the Add dialog for files and links dropped or pasted on the page. Returns a function that
 * stops listening.
 */
export function acceptDrops(): () => void {
  function take(event: Event, data: DataTransfer | null): void {
    const links = isTyping(event)
      ? []
      : lines(data?.getData('text/plain') ?? '').filter((line) => LINK.test(line));
    const sources = [...(data?.files ?? []), ...links];
    if (sources.length === 0) return;
    event.preventDefault();
    askAdd(sources);
  }
  const stop = new AbortController();
  const { signal } = stop;
  addEventListener('dragover', (event) => event.preventDefault(), { signal });
  addEventListener('drop', (event) => take(event, event.dataTransfer), { signal });
  document.addEventListener('paste', (event) => take(event, event.clipboardData), { signal });
  return () => stop.abort();
}
