import type { Clients, Extensions, Logger, PluginContext, Plugins, Saver } from 'boojum/api';
import type { Scheduler, Session, SessionSettings, Settings } from 'boojum/api';
import type { Arguments } from './input.js';
import type { InactiveValues } from './saved-state.js';
import type { TorrentIds } from './torrent-ids.js';

export interface Services {
  readonly context: PluginContext;
  readonly session: Session;
  readonly config: Settings;
  readonly snark: SessionSettings;
  readonly extensions: Extensions;
  readonly scheduler: Scheduler;
  readonly clients: Clients;
  readonly plugins: Plugins;
  readonly log: Logger;
  readonly saver: Saver;
}

/** The services and state that one RPC request can use. */
export interface Call extends Services {
  readonly torrentIds: TorrentIds;
  readonly spare: InactiveValues;
  readonly sessionId: string;
  /** Aborted once the answer is sent, or the client has gone. */
  readonly signal: AbortSignal;
}

/** Returns the answer's arguments, if it has any. What it throws becomes the answer's `result`. */
export type Method = (args: Arguments, call: Call) => unknown;
