import type { TorrentStatus } from 'boojum/api';
import type { HookEvent } from './settings.js';

/** What a hook is told, as things stood at the event. It is the body of a webhook. */
export interface Report {
  version: 1;
  event: HookEvent;
  /** Milliseconds since 1970. */
  time: number;
  /** Of an error. */
  message: string | null;
  torrent: TorrentStatus;
}
