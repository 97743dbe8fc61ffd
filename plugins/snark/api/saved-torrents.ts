import type { Settings } from '../../../core/api/index.js';
import type { SavedTorrents } from '../session/saved-torrents.js';

export type { SavedTorrents };

/** The torrents that are saved in a home folder, for tools that run no session. */
export async function openSavedTorrents(home: string, config: Settings): Promise<SavedTorrents> {
  return (await import('../session/saved-torrents.js')).SavedTorrents.open(home, config);
}
