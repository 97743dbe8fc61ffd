import type { TorrentAction } from './session.js';
import { TORRENT_STATES, type TorrentState } from './status.js';

const STOPPED: readonly TorrentState[] = ['paused', 'missing', 'error'];

/** The built-in actions. Each gets a route, a command and an item in the console's menu. */
export const TORRENT_ACTIONS: readonly TorrentAction[] = [
  {
    key: 'resume',
    label: 'Resume',
    help: 'resume torrents, also after an error or a seeding goal',
    done: 'resumed',
    states: STOPPED,
    button: 'always',
    run: (torrent) => torrent.resume(),
  },
  {
    key: 'pause',
    label: 'Pause',
    help: 'pause torrents',
    done: 'paused',
    states: TORRENT_STATES.filter((state) => !STOPPED.includes(state)),
    button: 'always',
    run: (torrent) => torrent.pause(),
  },
  {
    key: 'recheck',
    label: 'Recheck',
    help: "start checking torrents' data again",
    done: 'checking',
    button: 'wide-screen',
    run: (torrent) => torrent.recheck(),
  },
  {
    key: 'reannounce',
    label: 'Reannounce',
    help: 'ask every source of peers again now',
    done: 'announcing',
    button: 'wide-screen',
    run: (torrent) => torrent.reannounce(),
  },
];
