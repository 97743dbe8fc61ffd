import type {
  Clients,
  Extensions,
  Plugins,
  Saver,
  Scheduler,
  Settings,
} from '../../../core/api/index.js';
import type { Session } from '../../snark/api/index.js';
import type { TorrentMaker } from '../../storage/api/index.js';

/** The services that the built-in routes use. */
export interface Services {
  readonly home: string;
  readonly session: Session;
  readonly config: Settings;
  readonly extensions: Extensions;
  readonly scheduler: Scheduler;
  readonly clients: Clients;
  readonly plugins: Plugins;
  readonly saver: Saver;
  /** Undefined while the storage plugin is stopped. */
  maker(): TorrentMaker | undefined;
}
