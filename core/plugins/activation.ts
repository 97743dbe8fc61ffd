// One plugin from its start to its stop: loads its module, publishes what it binds, and undoes
// that.
import { realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { ContainerModule, type ServiceIdentifier } from 'inversify';
import { unlessAborted } from '../util/async.js';
import { describeError, failure } from '../util/errors.js';
import { LogSink } from '../api/logging.js';
import { Lifecycle, RunningPlugin } from '../api/plugin.js';
import { withDeadline } from '../api/time.js';
import { isExtensionPoint, isService } from '../api/tokens.js';
import type { ClientApps } from '../clients/client-apps.js';
import type { AppRunner } from '../clients/app-runner.js';
import { readClientsFile, type ClientEntry } from '../clients/clients-config.js';
import { pluginVariables } from '../clients/variables.js';
import { Runtime } from '../router/runtime.js';
import type { Host } from '../router/host.js';
import { Scope } from '../router/scope.js';
import { settings } from '../router/settings.js';
import { containErrorsFrom } from './error-containment.js';
import type { Manifest } from './manifest.js';
import { importPlugin, type PluginCode } from './plugin-code.js';

export function readPluginClients(
  { name, dir }: Manifest,
  { home, warn }: Pick<Host, 'home' | 'warn'>,
): Promise<ClientEntry[]> {
  const source = { file: `${name}/clients.config`, variables: pluginVariables(home, dir), warn };
  return readClientsFile(join(dir, 'clients.config'), source);
}

export class Activation {
  /** The plugin contributes a LogSink, so it is among the last to stop. */
  isLogSink = false;
  private readonly runtime: Runtime;
  /**
   * The plugin's services and contributions. They are withdrawn first, while the plugin still
   * works.
   */
  private readonly published: Scope;
  private readonly lifecycles: Lifecycle[] = [];
  private clients: AppRunner[] = [];
  private stopped = false;

  /**
   * `onFailure` is used only for an installed plugin. A built-in plugin's errors are only logged,
   * so that downloads go on.
   */
  constructor(
    private readonly manifest: Manifest,
    private readonly host: Host,
    private readonly apps: ClientApps,
    private readonly onFailure: (error: unknown) => void,
  ) {
    const { name, dir, builtIn } = manifest;
    const owner = { name, dir, parent: host.root, onFailure: builtIn ? undefined : onFailure };
    this.runtime = new Runtime(host, owner);
    this.published = new Scope((error) =>
      this.runtime.context.log.error('failed to clean up', error),
    );
  }

  start(): Promise<void> {
    const { config, scheduler, stopLimit } = this.host;
    const seconds = config.get(settings.startTimeout);
    const work = unlessAborted(this.bringUp(), stopLimit.ending);
    return withDeadline(scheduler, seconds * 1000, `it did not start within ${seconds} s`, work);
  }

  launchApps(): Promise<void> {
    return this.apps.launch(this.clients);
  }

  /** Rejects unless the apps with no delay have started, and the others can be loaded. */
  async verifyApps(): Promise<void> {
    for (const client of this.clients) {
      await client.verify().catch((error: unknown) => {
        throw failure(client.entry.name, error);
      });
    }
  }

  appError(): string | undefined {
    const failed = this.clients.map((client) => client.status()).find(({ error }) => error);
    return failed && `${failed.name}: ${failed.error ?? ''}`;
  }

  /**
   * Runs every step of stopping, and never rejects. Errors are logged, and the first is returned.
   */
  async stop(): Promise<string | undefined> {
    this.stopped = true;
    const problems: string[] = [];
    const attempt = (step: () => void | Promise<void>): Promise<void> =>
      this.host.stopLimit.wait(step).catch((error: unknown) => {
        problems.push(describeError(error));
        this.runtime.context.log.error('failed to stop cleanly', error);
      });
    const earlier = this.appError();
    if (this.clients.length > 0) await attempt(() => this.apps.remove(this.clients));
    await attempt(() => this.published.dispose());
    for (const lifecycle of this.lifecycles.reverse()) await attempt(() => lifecycle.stop?.());
    await this.runtime.dispose(attempt);
    return problems[0] ?? (earlier ? undefined : this.appError());
  }

  private async bringUp(): Promise<void> {
    const { manifest, host } = this;
    const { container } = this.runtime;
    if (!manifest.builtIn) containErrorsFrom(await realpath(manifest.dir), this.onFailure);
    const code = await importPlugin(manifest);
    const entries = host.service ? await readPluginClients(manifest, host) : [];
    host.config.declare(code.settings);
    const [badValue] = host.config.errors(code.settings);
    if (badValue !== undefined) throw new Error(badValue);
    const bound = await this.load(code);
    for (const lifecycle of container.getAll(Lifecycle)) {
      if (this.stopped) return;
      this.lifecycles.push(lifecycle);
      await lifecycle.start?.();
    }
    if (this.stopped) return;
    for (const id of bound) this.publish(id);
    const { name, dir } = manifest;
    this.published.add(host.registry.contribute(RunningPlugin, { name, dir }));
    this.clients = this.apps.add(entries, { name, dir, container, importer: code.importer });
  }

  /** Runs the plugin's module and notes what it binds. */
  private async load({ module }: PluginCode): Promise<Set<unknown>> {
    const bound = new Set<unknown>();
    await this.runtime.container.loadAsync(
      new ContainerModule((options) =>
        module?.load({
          ...options,
          bind: <T>(id: ServiceIdentifier<T>) => {
            bound.add(id);
            return options.bind(id);
          },
        }),
      ),
    );
    return bound;
  }

  private publish(id: unknown): void {
    const { root, registry } = this.host;
    const { container, guard } = this.runtime;
    if (id === LogSink) this.isLogSink = true;
    if (isExtensionPoint(id)) {
      for (const value of container.getAll(id))
        this.published.add(registry.contribute(id, guard(value)));
    } else if (isService(id) && id !== Lifecycle) {
      if (root.isBound(id)) throw new Error(`another plugin provides ${id.description ?? ''}`);
      root.bind(id).toConstantValue(container.get(id));
      this.published.add({ dispose: () => root.unbind(id) });
    }
  }
}
