import type { Container } from 'inversify';
import type { Logger } from '../api/logging.js';
import type { Scheduler } from '../api/time.js';
import type { ConfigStore } from '../config/config-store.js';
import type { TimerQueue } from '../timer/timer-queue.js';
import type { ExtensionRegistry } from './extension-registry.js';
import type { LogHub } from './log-hub.js';
import type { StopLimit } from './stop-limit.js';

/** The parts of the router that are needed to host plugins and client apps. */
export interface Host {
  home: string;
  service: boolean;
  root: Container;
  config: ConfigStore;
  registry: ExtensionRegistry;
  logs: LogHub;
  log: Logger;
  timers: TimerQueue;
  scheduler: Scheduler;
  stopLimit: StopLimit;
  /** Logs a warning, and passes it to `RouterOptions.onWarning`. */
  warn: (message: string) => void;
}
