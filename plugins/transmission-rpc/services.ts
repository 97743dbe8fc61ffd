import type { Clients, Extensions, Logger, PluginContext, Plugins, Saver } from 'boojum/api';
import type { Scheduler, Session, SessionSettings, Settings } from 'boojum/api';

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
