import { useEffect, useRef, useState } from 'preact/hooks';
import type { CreationReply } from '../../api/index.js';
import { Button, Checkbox, Dialog, Field, ErrorNote, Progress } from '../components/index.js';
import { api, apiUrl } from '../lib/api.js';
import { formatBytes, formatPercent, sentence } from '../lib/format.js';
import { commaList, lines, parseTiers, TIERS_HELP } from '../lib/input.js';
import { useApi } from '../lib/use-api.js';
import { close } from './host.js';
import { NetworkField } from './network-field.js';

const PIECE_SIZES = Array.from({ length: 11 }, (_, n) => 16_384 << n).map(
  (bytes) => [String(bytes), formatBytes(bytes)] as const,
);

const FORMATS = [
  ['v1', 'v1, which every client reads'],
  ['hybrid', 'Hybrid: v1 and v2 in one'],
  ['v2', 'v2 only'],
] as const;

function CreationCard({ creation, onForget }: { creation: CreationReply; onForget: () => void }) {
  const path = `/creations/${creation.id}`;
  const isHashing = creation.state === 'hashing';
  const card = useRef<HTMLDivElement>(null);
  useEffect(() => {
    card.current?.scrollIntoView({ block: 'nearest' });
  }, []);
  return (
    <div ref={card} class="card stack">
      <div class="row">
        <h3 class="grow">{creation.name}</h3>
        {creation.state === 'done' && (
          <a class="button primary" href={apiUrl(`${path}/metainfo`)} download>
            Save .torrent
          </a>
        )}
        <Button onClick={() => api.delete(path).then(onForget)}>
          {isHashing ? 'Stop' : 'Dismiss'}
        </Button>
      </div>
      {isHashing && <Progress value={creation.progress} label={`Reading ${creation.name}`} />}
      {isHashing && (
        <p class="muted">
          Read {formatPercent(creation.progress)} of {formatBytes(creation.length)}. It goes on if
          you close this.
        </p>
      )}
      {creation.state === 'done' && (
        <p role="status">
          Made from {formatBytes(creation.length)}
          {creation.seeding && ', and added for seeding'}.
        </p>
      )}
      {creation.notices.map((text) => (
        <p key={text} class="note warn">
          {sentence(text)}
        </p>
      ))}
      <ErrorNote>{creation.error && sentence(creation.error)}</ErrorNote>
    </div>
  );
}

export function CreateDialog() {
  const [form, setForm] = useState({
    path: '',
    trackers: '',
    webSeeds: '',
    comment: '',
    labels: '',
    pieceBytes: '',
    format: 'v1',
  });
  const [isPrivate, setPrivate] = useState(false);
  const [seed, setSeed] = useState(true);
  const [network, setNetwork] = useState<string>();
  const { data: creations = [], reload } = useApi<CreationReply[]>('/creations', { everyMs: 500 });
  const bind = (key: keyof typeof form) => ({
    value: form[key],
    onChange: (value: string) => setForm({ ...form, [key]: value }),
  });

  async function create(): Promise<false> {
    await api.post('/creations', {
      path: form.path,
      trackers: parseTiers(form.trackers),
      webSeeds: lines(form.webSeeds),
      comment: form.comment || undefined,
      labels: commaList(form.labels),
      pieceBytes: Number(form.pieceBytes) || undefined,
      format: form.format,
      private: isPrivate,
      seed,
      network,
    });
    setForm({ ...form, path: '' });
    reload();
    return false;
  }

  return (
    <Dialog
      title="Create a torrent"
      action="Create"
      started={creations.length > 0}
      wide
      onClose={close}
      onSubmit={create}
    >
      {creations.map((creation) => (
        <CreationCard key={creation.id} creation={creation} onForget={reload} />
      ))}
      <Field
        label="File or folder"
        help="A full path on the machine that runs Boojum."
        required
        {...bind('path')}
      />
      <div class="pairs">
        <Field label="Trackers" help={TIERS_HELP} rows={2} {...bind('trackers')} />
        <Field label="Web seeds" help="One URL a line." rows={2} {...bind('webSeeds')} />
        <Field label="Comment" {...bind('comment')} />
        <Field label="Labels" disabled={!seed} {...bind('labels')} />
        <Field label="Format" choices={FORMATS} {...bind('format')} />
        <Field
          label="Piece size"
          choices={[['', 'Automatic'], ...PIECE_SIZES]}
          {...bind('pieceBytes')}
        />
        <NetworkField value={network} disabled={!seed} onChange={setNetwork} />
      </div>
      <div class="row">
        <Checkbox
          label="Private: only its trackers give peers"
          checked={isPrivate}
          onChange={setPrivate}
        />
        <Checkbox label="Start seeding it" checked={seed} onChange={setSeed} />
      </div>
    </Dialog>
  );
}
