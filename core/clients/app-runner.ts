import { unlessAborted } from '../util/async.js';
import { describeError } from '../util/errors.js';
import type { ClientStatus } from '../api/host.js';
import { ClientApp } from '../api/plugin.js';
import { withDeadline, type Timer } from '../api/time.js';
import { javaClass } from '../plugins/requirements.js';
import type { Host } from '../router/host.js';
import { settings } from '../router/settings.js';
import { oneAtATime } from '../util/async.js';
import { isJavaClass, type ClientEntry } from './clients-config.js';
import { isModulePath, loadApp, ModuleApp, type AppOwner } from './module-app.js';

/**
 * An unmanaged app's `main` may never return. If it has not failed after this time, the app counts
 * as running.
 */
const UNMANAGED_GRACE_MS = 2000;
/**
 * The start timeout of an app that a plugin provides. Snark may have thousands of records to read.
 */
const PROVIDED_START_MS = 300_000;

let starts = 0;

/** Starts and stops the app of one clients.config entry, and tracks its state. */
export class AppRunner {
  /** Higher for an app that started later. It also identifies the current attempt to start. */
  startOrder = 0;
  /** The app should be running but its plugin is not, so it starts when the plugin does. */
  awaitsProvider = false;
  private state: ClientStatus['state'] = 'stopped';
  private error: string | null = null;
  private managed: boolean | null;
  private app: ClientApp | ModuleApp | undefined;
  private readonly delay: Timer;
  private readonly inTurn = oneAtATime();

  constructor(
    readonly entry: ClientEntry,
    readonly owner: AppOwner | undefined,
    private readonly host: Host,
  ) {
    this.managed = isModulePath(entry.main) ? null : true;
    this.delay = host.scheduler.timer(() => this.startInBackground());
  }

  status(): ClientStatus {
    const { entry, managed, error } = this;
    const state = this.delay.pending ? 'waiting' : this.state;
    const plugin = this.owner?.name ?? null;
    return { name: entry.name, main: entry.main, plugin, managed, state, error };
  }

  get isActive(): boolean {
    return !['stopped', 'failed'].includes(this.status().state);
  }

  /** The reason why the app cannot start, if one is known without trying. */
  whyCannotStart(): string | undefined {
    const { main } = this.entry;
    if (isJavaClass(main)) return javaClass(main);
    if (isModulePath(main) || this.provider()) return undefined;
    return `no running plugin provides ${main}; see plugins.config`;
  }

  startLater(): void {
    if (this.entry.delaySeconds > 0) this.delay.force(this.entry.delaySeconds * 1000);
    else void this.startInBackground();
  }

  startInBackground(): Promise<void> {
    return this.start().catch((error: unknown) =>
      this.host.log.error(`${this.entry.name} did not start`, error),
    );
  }

  start(args: readonly string[] = this.entry.args): Promise<void> {
    this.delay.cancel();
    if (!this.isActive) this.state = 'starting';
    return this.inTurn(async () => {
      if (this.state === 'running') return;
      [this.state, this.error, this.startOrder] = ['starting', null, ++starts];
      try {
        await this.withinLimit(this.bringUp(args, this.startOrder));
        this.state = 'running';
      } catch (error) {
        this.startOrder = ++starts;
        await this.takeDown().catch(() => undefined);
        [this.state, this.error] = ['failed', describeError(error)];
        throw error;
      }
    });
  }

  /** Never rejects. An error is logged, and leaves the app marked as failed. */
  stop(): Promise<void> {
    this.delay.cancel();
    return this.inTurn(async () => {
      if (this.state !== 'running') return;
      this.state = 'stopping';
      try {
        await this.takeDown();
        this.state = 'stopped';
      } catch (error) {
        this.markFailed('failed to stop cleanly', error);
      }
    });
  }

  /**
   * Waits for any start in progress. Rejects if the app has failed or its module cannot be loaded.
   */
  async verify(): Promise<void> {
    await this.inTurn(() => Promise.resolve());
    if (this.error !== null) throw new Error(this.error);
    if (this.managed !== null) return;
    await this.withinLimit(loadApp(this.entry, this.host.home, this.owner));
  }

  private provider(): ClientApp | undefined {
    return this.host.registry.all(ClientApp).find(({ name }) => name === this.entry.main);
  }

  private withinLimit<T>(work: Promise<T>): Promise<T> {
    const { config, scheduler, stopLimit } = this.host;
    const ms = this.provider() ? PROVIDED_START_MS : config.get(settings.startTimeout) * 1000;
    const late = `it did not start within ${ms / 1000} s`;
    return withDeadline(scheduler, ms, late, unlessAborted(work, stopLimit.ending));
  }

  private async bringUp(args: readonly string[], startOrder: number): Promise<void> {
    const { entry, host, owner } = this;
    const problem = this.whyCannotStart();
    if (problem) throw new Error(problem);
    const provided = this.provider();
    if (provided) {
      await provided.startup(args);
      // If this start has timed out meanwhile, nothing else will stop the app.
      if (this.startOrder === startOrder) this.app = provided;
      else await provided.shutdown();
      return;
    }
    const code = await loadApp(entry, host.home, owner);
    if (this.startOrder !== startOrder) return;
    const app: ModuleApp = new ModuleApp(code, entry, host, owner, (error) =>
      this.fail(app, error),
    );
    [this.app, this.managed] = [app, app.managed];
    const started = app.startup(args);
    if (app.managed || entry.delaySeconds < 0) return started;
    await new Promise<void>((resolve, reject) => {
      const grace = host.scheduler.after(UNMANAGED_GRACE_MS, () => {
        resolve();
        return started.catch((error: unknown) => this.fail(app, error));
      });
      started.finally(() => grace.cancel()).then(resolve, reject);
    });
  }

  private async takeDown(): Promise<void> {
    const { app } = this;
    this.app = undefined;
    if (!(app instanceof ModuleApp)) return app?.shutdown();
    await this.host.stopLimit.wait(() => app.shutdown()).finally(() => app.dispose());
  }

  private fail(app: ModuleApp, error: unknown): void {
    void this.inTurn(async () => {
      if (this.app !== app) return;
      await this.takeDown().catch(() => undefined);
      this.markFailed('failed', error);
    });
  }

  private markFailed(how: string, error: unknown): void {
    [this.state, this.error] = ['failed', describeError(error)];
    this.host.log.error(`${this.entry.name} ${how}`, error);
  }
}
