// Finds the possible values of an argument or a flag.
import { openConfiguration } from '../../../core/api/index.js';
import { TORRENT_STATES, type TorrentStatus } from '../../snark/api/index.js';
import { Remote } from '../remote.js';
import { allPages } from '../service/requests.js';

export type Completion = [word: string, description: string];
export type Completions = Completion[] | ':files' | ':dirs';

interface ValueRequest {
  /** The value's placeholder in the help, such as `id` or `dir`. */
  kind: string;
  /** The parent command, the command and the flag if there is one, such as `boojum add --label`. */
  place: string;
  typed: string;
  home: string | undefined;
}

const SHORT_HASH = 12;

async function namesAt({ home }: ValueRequest, path: string): Promise<Completion[]> {
  const remote = await Remote.find({ home });
  return (await remote?.call<{ name: string }[]>('GET', path))?.map(({ name }) => [name, '']) ?? [];
}

async function torrents({ home, typed }: ValueRequest): Promise<Completion[]> {
  const remote = await Remote.find({ home });
  const all = remote ? await allPages<TorrentStatus>(remote, '/torrents') : [];
  return all.map(({ infoHash, name, state }) => {
    const hash = infoHash.slice(0, Math.max(SHORT_HASH, typed.length));
    // Names are untrusted. Offer the hash for a name that looks like a flag, `:files` or `:dirs`.
    return name.startsWith(typed) && !/^[-:]/.test(name) ? [name, state] : [hash, name];
  });
}

async function settingKeys({ home }: ValueRequest, ending: string): Promise<Completion[]> {
  const settings = (await openConfiguration({ home })).declared();
  return settings.flatMap(({ key, help }) => (key.includes('*') ? [] : [[key + ending, help]]));
}

export async function valuesFor(request: ValueRequest): Promise<Completions> {
  const { kind, place } = request;
  if (kind === 'id') return torrents(request);
  if (kind === 'key' || kind === 'key=value')
    return settingKeys(request, kind === 'key' ? '' : '=');
  if (kind === 'state') return TORRENT_STATES.map((state) => [state, '']);
  if (kind === 'dir') return ':dirs';
  if (['file', 'path', 'source', 'cert'].includes(kind)) return ':files';
  if (kind !== 'name' || place === 'plugin new') return [];
  if (place.endsWith('label')) return namesAt(request, '/labels');
  if (place.startsWith('plugin ')) return namesAt(request, '/plugins');
  return place.startsWith('clients ') ? namesAt(request, '/clients') : [];
}
