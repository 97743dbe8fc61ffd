import { Container } from 'inversify';
import { describeError } from '../util/errors.js';
import { Clients, Plugins } from '../api/host.js';
import type { PluginStatus, Router, RouterOptions } from '../api/router.js';
import { Saver } from '../api/saver.js';
import { Settings } from '../api/settings.js';
import type { Token } from '../api/tokens.js';
import { ClientApps } from '../clients/client-apps.js';
import { readHomeClients } from '../clients/clients-config.js';
import { PluginControl } from '../plugins/plugin-control.js';
import { PluginManager } from '../plugins/plugin-manager.js';
import { PluginStore } from '../plugins/plugin-store.js';
import { ScopedScheduler } from '../timer/scheduler.js';
import { systemClock } from '../timer/system-clock.js';
import { TimerQueue } from '../timer/timer-queue.js';
import { watchConfig } from './config-watch.js';
import { readHome, type HomeContents } from './configuration.js';
import { serviceIn } from './runtime.js';
import { ExtensionRegistry } from './extension-registry.js';
import { copyDefaults, defaultsDir, prepareHome } from './first-start.js';
import { homeDir } from './folders.js';
import { isHomeUnwritable, LOCK_NAME, type HomeLock } from './home-lock.js';
import type { Host } from './host.js';
import { LogHub } from './log-hub.js';
import { PrivacyWatch } from './privacy-watch.js';
import { RetryingSaver } from './retrying-saver.js';
import { Scope } from './scope.js';
import { settings } from './settings.js';
import { StopLimit } from './stop-limit.js';

/**
 * The time that the service takes at most to stop. Service managers wait 5 s or more before they
 * kill it.
 */
const SERVICE_STOP_MS = 4500;

const DEFAULTS_NAME = 'the default config files';

/** Finishes the plugin changes that a crash or a restart left undone. Resolves to warnings. */
async function recoverPlugins(home: string): Promise<string[]> {
  try {
    return (await new PluginStore(home).recover()).map(
      (name) => `the router ended while an update of ${name} was starting, so that is rolled back`,
    );
  } catch (error) {
    if (!(await isHomeUnwritable(home, error))) throw error;
    return [`changes to plugins are left for the next start: ${describeError(error)}`];
  }
}

export class HostRouter implements Router {
  readonly home: string;
  readonly extensions: ExtensionRegistry;
  readonly scheduler: ScopedScheduler;
  private readonly host: Host;
  private readonly manager: PluginManager;
  private readonly control: PluginControl;
  private readonly clients: ClientApps;
  private readonly privacy: PrivacyWatch;
  private readonly watches: Scope;
  private readonly saver: RetryingSaver;
  private stopping: Promise<void> | undefined;

  private constructor(
    { home, config, manifests }: HomeContents,
    private readonly lock: HomeLock | undefined,
    { clock = systemClock, onWarning }: RouterOptions,
  ) {
    const report = (error: unknown): void => log.error('a callback failed', error);
    const root = new Container();
    const timers = new TimerQueue(clock);
    const registry = new ExtensionRegistry(report);
    const logs = new LogHub(registry, clock);
    const log = logs.logger('router');
    const scheduler = new ScopedScheduler(timers, report);
    this.home = home;
    this.extensions = registry;
    this.scheduler = scheduler;
    this.watches = new Scope(report);
    this.host = {
      ...{ home, root, config, registry, logs, log, timers, scheduler },
      service: lock !== undefined,
      stopLimit: new StopLimit(scheduler),
      warn(line) {
        log.warn(line);
        onWarning?.(line);
      },
    };
    this.saver = new RetryingSaver(scheduler, (line) => {
      log.error(line);
      onWarning?.(line);
    });
    this.clients = new ClientApps(this.host);
    this.manager = new PluginManager(manifests, this.host, this.clients);
    this.control = new PluginControl(this.host, this.manager);
    this.privacy = new PrivacyWatch(this.host, this.control, onWarning);
    config.onError = report;
    root.bind(Settings).toConstantValue(config);
    root.bind(Saver).toConstantValue(this.saver);
    root.bind(Clients).toConstantValue(this.clients);
    root.bind(Plugins).toConstantValue(this.control);
  }

  static async start(options: RouterOptions): Promise<Router> {
    const home = homeDir(options.home);
    const lock = options.service ? await prepareHome(home) : undefined;
    let router: HostRouter | undefined;
    try {
      const warnings = lock ? await recoverPlugins(home) : [];
      const found = await readHome(options, (line) => warnings.push(line));
      if (lock) await found.config.assumeDefaults(defaultsDir());
      router = new HostRouter(found, lock, options);
      await router.boot(options.only, warnings);
      return router;
    } catch (error) {
      await (router ? router.stop() : lock?.dispose());
      throw error;
    }
  }

  private async boot(only: readonly string[] | undefined, warnings: string[]): Promise<void> {
    const { host, manager, control, lock, saver } = this;
    const [badValue] = host.config.errors(Object.values(settings));
    if (badValue !== undefined) throw new Error(badValue);
    if (lock) {
      // The lock and the defaults are already written, unless the home folder is full or read-only.
      await saver.save(LOCK_NAME, () => lock.save());
      await saver.save(DEFAULTS_NAME, () => copyDefaults(host.home));
    }
    const names = only?.filter((name) => manager.isEnabled(name)) ?? manager.wanted();
    const updates = host.service ? await control.markUpdatesStarting(names) : [];
    await manager.startEach(names);
    for (const name of host.config.each(settings.startOnLoad).keys()) {
      if (!manager.manifests.has(name)) warnings.push(`plugin.${name}.startOnLoad names no plugin`);
    }
    const allDeclared = this.plugins().every(({ state }) => state === 'running');
    for (const line of [...warnings, ...host.config.warnings(allDeclared)]) host.warn(line);
    this.privacy.report();
    if (!host.service) return;
    try {
      const entries = await readHomeClients(host.home, host.config.section('clientApp'), host.warn);
      await this.clients.launch(this.clients.add(entries));
    } catch (error) {
      await control.unmarkUpdatesStarting(updates);
      throw error;
    }
    await manager.launchApps();
    await control.confirmUpdates(updates);
    this.watches.add(control.followConfig());
    this.watches.add(await watchConfig(host));
  }

  get<T>(token: Token<T>): T {
    return serviceIn(this.host.root, token);
  }

  plugins(): PluginStatus[] {
    return [...this.manager.manifests.values()].map((manifest) => this.manager.status(manifest));
  }

  async startPlugin(name: string): Promise<void> {
    this.assertRunning();
    await this.manager.start(name);
  }

  async stopPlugin(name: string): Promise<void> {
    await this.manager.stop(name);
  }

  async startClient(name: string, args?: readonly string[]): Promise<void> {
    this.assertRunning();
    await this.clients.start(name, args);
  }

  async stopClient(name: string): Promise<void> {
    if (this.clients.list().some((app) => app.name === name || app.main === name)) {
      await this.clients.stop(name);
    }
  }

  stop(): Promise<void> {
    return (this.stopping ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    const { stopLimit, log } = this.host;
    const bounded = (step: () => Promise<void>, share: number): Promise<void> =>
      this.lock
        ? stopLimit.wait(step, share).catch((error: unknown) => log.error('failed to stop', error))
        : step();
    if (this.lock) stopLimit.endWithin(SERVICE_STOP_MS);
    await this.watches.dispose();
    await this.clients.stopAll();
    for (const name of [LOCK_NAME, DEFAULTS_NAME]) this.saver.forget(name);
    await bounded(() => this.saver.retry(), 0.3);
    await bounded(() => this.control.idle(), 0.3);
    await bounded(() => this.manager.stopAll(), 1);
    this.saver.close();
    this.scheduler.dispose();
    await this.lock?.dispose();
  }

  private assertRunning(): void {
    if (this.stopping) throw new Error('the router has stopped');
  }
}
