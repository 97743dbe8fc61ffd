// The options and actions that exist at this moment: the built-in ones, then those of running plugins.
import type { Extensions, Logger } from '../../../core/api/index.js';
import { TORRENT_ACTIONS } from '../api/actions.js';
import { TORRENT_OPTIONS, TorrentOption } from '../api/options.js';
import { TorrentAction } from '../api/session.js';
import { PLUGIN_KEY, validValue } from './options.js';

interface DeclarationInputs {
  readonly extensions: Extensions;
  readonly log: Logger;
}

/** The merged lists. The key is the contributed list, which is replaced whenever it changes. */
const cache = new WeakMap<readonly unknown[], readonly unknown[]>();

/** A faulty declaration is logged and left out, so that it cannot break the API for all torrents. */
function merge<T extends TorrentOption | TorrentAction>(
  builtIn: readonly T[],
  contributed: readonly T[],
  log: Logger,
  check: (declaration: T) => void,
): readonly T[] {
  const known = cache.get(contributed);
  if (known) return known as readonly T[];
  const all = [...builtIn];
  for (const declaration of contributed) {
    // A plugin written in JavaScript may contribute anything, even null.
    const { key, label, help } = Object(declaration) as T;
    try {
      if (!PLUGIN_KEY.test(key)) throw new Error('its key must have the form PLUGIN.name');
      if (all.some((each) => each.key === key)) throw new Error('its key is in use');
      if (![label, help].every(isText)) throw new Error('it needs a label and help');
      check(declaration);
      all.push(declaration);
    } catch (error) {
      log.error(`a plugin's declaration of ${key} is left out`, error);
    }
  }
  cache.set(contributed, all);
  return all;
}

const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';

export function declaredOptions({ extensions, log }: DeclarationInputs): readonly TorrentOption[] {
  return merge<TorrentOption>(TORRENT_OPTIONS, extensions.all(TorrentOption), log, (option) => {
    if (option.kind === 'choice' && !Array.isArray(option.choices))
      throw new Error('it needs a list of choices');
    validValue(option, option.default);
    if (!/^(?!no-)[a-z\d]+(-[a-z\d]+)*$/.test(option.flag ?? 'none'))
      throw new Error('its flag must be lower-case words with dashes, and not start with no-');
  });
}

export function declaredActions({ extensions, log }: DeclarationInputs): readonly TorrentAction[] {
  return merge(TORRENT_ACTIONS, extensions.all(TorrentAction), log, (action) => {
    if (typeof action.run !== 'function' || !isText(action.done))
      throw new Error('it needs run and done');
    if (!Array.isArray(action.states ?? [])) throw new Error('its states must be a list');
  });
}
