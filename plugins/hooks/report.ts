import type { TorrentStatus } from 'boojum/api';
import type { HookEvent } from './settings.js';

/** Describes an event, with the torrent's status at that time. A webhook gets it as its body. */
export interface HookReport {
  version: 1;
  event: HookEvent;
  /** Milliseconds since 1970. */
  time: number;
  /** The error's message, for an `error` event. */
  message: string | null;
  torrent: TorrentStatus;
}
