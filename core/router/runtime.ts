import { Container } from 'inversify';
import { Extensions } from '../api/extensions.js';
import { Logger } from '../api/logging.js';
import { PluginContext, type AppContext } from '../api/plugin.js';
import { Settings } from '../api/settings.js';
import { Scheduler, withDeadline } from '../api/time.js';
import type { Token } from '../api/tokens.js';
import { guardWith, type CallbackGuard } from '../plugins/error-containment.js';
import { ScopedScheduler } from '../timer/scheduler.js';
import { installDir } from './folders.js';
import type { Host } from './host.js';
import { Scope } from './scope.js';
import { settings } from './settings.js';

export interface RuntimeOwner {
  name: string;
  dir: string;
  /** The container whose services the plugin or app can inject. */
  parent: Container;
  /**
   * Called when a callback of the plugin or app fails or hangs. Without it, a failure is only
   * logged.
   */
  onFailure?: ((error: unknown) => void) | undefined;
}

export function serviceIn<T>(container: Container, token: Token<T>): T {
  if (container.isBound(token)) return container.get(token);
  const name = token.description?.replace('boojum.service.', '') ?? '';
  throw new Error(`no running plugin provides ${name}; see plugins.config`);
}

/**
 * The container and context of a plugin or app from its start to its stop. It tracks all that the
 * plugin or app registers, so that `dispose` can undo it.
 */
export class Runtime {
  readonly container: Container;
  readonly context: AppContext;
  readonly guard: CallbackGuard;
  private readonly scheduler: ScopedScheduler;
  private readonly registrations: Scope;

  constructor(host: Host, { name, dir, parent, onFailure }: RuntimeOwner) {
    const log = host.logs.logger(name);
    const report = onFailure ?? ((error: unknown) => log.error('a timer failed', error));
    const follow = (work: Promise<unknown>): void => {
      const seconds = host.config.get(settings.callbackTimeout);
      const late = `a callback did not finish within ${seconds} s`;
      withDeadline(this.scheduler, seconds * 1000, late, work).catch(report);
    };
    this.guard = onFailure ? guardWith(report, follow) : (value) => value;
    this.registrations = new Scope((error) => log.error('failed to clean up', error));
    this.scheduler = new ScopedScheduler(host.timers, report, onFailure && follow);
    const plugin = { name, dir, home: host.home, service: host.service, installDir: installDir() };
    this.container = new Container({ parent, defaultScope: 'Singleton' });
    this.context = {
      ...plugin,
      log,
      scheduler: this.scheduler,
      settings: host.config.within(this.registrations, this.guard),
      extensions: host.registry.within(this.registrations, this.guard),
      get: (token) => serviceIn(this.container, token),
    };
    this.container.bind(PluginContext).toConstantValue(plugin);
    this.container.bind(Settings).toConstantValue(this.context.settings);
    this.container.bind(Logger).toConstantValue(log);
    this.container.bind(Scheduler).toConstantValue(this.scheduler);
    this.container.bind(Extensions).toConstantValue(this.context.extensions);
  }

  /** `attempt` runs each step with a time limit, and handles its failure. */
  async dispose(attempt: (step: () => Promise<void>) => Promise<void>): Promise<void> {
    await attempt(() => this.registrations.dispose());
    await attempt(() => this.container.unbindAllAsync());
    this.scheduler.dispose();
  }
}
