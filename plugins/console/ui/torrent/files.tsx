import type { FileStatus, TorrentStatus } from '../../../snark/api/index.js';
import { Button, ErrorNote } from '../components/index.js';
import { askRename } from '../dialogs/edits.js';
import { pathOf } from '../lib/actions.js';
import { api, apiUrl, readAll } from '../lib/api.js';
import { formatPercent } from '../lib/format.js';
import { isStopped } from '../lib/states.js';
import { toastError } from '../lib/toasts.js';
import { useApi, useRefresh } from '../lib/use-api.js';
import { FileTree, type TreeNode } from './file-tree.js';

const PRIORITIES = { high: 'High', normal: 'Normal', low: 'Low', skip: 'Skip' };
const PLAYABLE = /\.(mp4|m4[vab]|webm|mkv|mov|og[vga]|mp3|aac|flac|opus|wav)$/i;
const VIEWABLE = /\.(jpe?g|png|gif|webp|avif|txt|nfo|srt|md|log|cue)$/i;

export function Files({ torrent }: { torrent: TorrentStatus }) {
  const path = `${pathOf(torrent)}/files`;
  const {
    data: files,
    error,
    reload,
  } = useApi(torrent.length > 0 ? path : null, {}, readAll<FileStatus>);
  // A long list of files is a large response, so it is reloaded less often.
  useRefresh(reload, torrent, 1000 + (files?.length ?? 0) / 2);

  function controls({ name, path: own, length, files, children, depth }: TreeNode<FileStatus>) {
    const remaining = files.reduce((sum, file) => sum + file.remaining, 0);
    const [priority, ...others] = new Set(files.map((file) => file.priority));
    const content = apiUrl(`${path}/${files[0]?.index ?? 0}/content`);
    const canRead = !children && (remaining === 0 || !isStopped(torrent));
    const verb = PLAYABLE.test(name) ? 'Play' : VIEWABLE.test(name) && 'View';
    const prioritise = (priority: string) =>
      api
        .patch(path, { files: files.map(({ index }) => index), priority })
        .catch(toastError)
        .finally(reload);
    return (
      <>
        <span class="number">{formatPercent(length > 0 ? 1 - remaining / length : 1)}</span>
        <select
          aria-label={`Priority of ${name}`}
          value={others.length > 0 ? '' : priority}
          onChange={(event) => void prioritise(event.currentTarget.value)}
        >
          {others.length > 0 && (
            <option value="" disabled>
              Mixed
            </option>
          )}
          {Object.entries(PRIORITIES).map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
        <span>
          {canRead && verb && (
            <a href={content} target="_blank" aria-label={`${verb} ${name}`}>
              {verb}
            </a>
          )}
        </span>
        <span>
          {canRead && (
            <a href={`${content}?download`} download aria-label={`Download ${name}`}>
              Download
            </a>
          )}
        </span>
        <Button
          kind="quiet"
          aria-label={`Rename ${name}`}
          onClick={() => askRename(torrent, depth > 0 ? own : undefined)}
        >
          Rename
        </Button>
      </>
    );
  }

  if (torrent.length === 0) return <p class="muted">No peer has sent the list of files yet.</p>;
  return (
    <>
      <ErrorNote>{error}</ErrorNote>
      {files && <FileTree files={files} after={controls} />}
    </>
  );
}
