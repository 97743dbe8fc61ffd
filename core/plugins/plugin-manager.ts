import type { Disposable } from '../api/disposable.js';
import { DeclaredOverlay } from '../api/plugin.js';
import { describeError } from '../util/errors.js';
import { HostError } from '../api/host.js';
import type { PluginStatus } from '../api/router.js';
import type { ClientApps } from '../clients/client-apps.js';
import type { Host } from '../router/host.js';
import { settings } from '../router/settings.js';
import { oneAtATime } from '../util/async.js';
import { Activation } from './activation.js';
import type { Manifest } from './manifest.js';
import { dependsOn, unmetRequirement } from './requirements.js';

/** Starts and stops plugins in dependency order, one change at a time. */
export class PluginManager {
  /** The running plugins, in the order in which they started. */
  private readonly running = new Map<string, Activation>();
  private readonly failures = new Map<string, string>();
  private readonly inTurn = oneAtATime();
  /**
   * False until the router's own apps have started, since the plugins' apps are likely to use them.
   */
  private appsMayStart = false;
  private readonly overlays = new Map<string, Disposable>();

  constructor(
    readonly manifests: Map<string, Manifest>,
    private readonly host: Host,
    private readonly apps: ClientApps,
  ) {
    for (const [name, manifest] of manifests) this.declareOverlay(name, manifest);
  }

  manifest(name: string): Manifest {
    const manifest = this.manifests.get(name);
    if (!manifest) throw new HostError('not-found', `no plugin named ${name} is installed`);
    return manifest;
  }

  /** Replaces or removes the manifest of a stopped plugin whose files have changed. */
  replace(name: string, manifest: Manifest | undefined): void {
    this.failures.delete(name);
    if (manifest) this.manifests.set(name, manifest);
    else this.manifests.delete(name);
    this.declareOverlay(name, manifest);
  }

  private declareOverlay(name: string, manifest: Manifest | undefined): void {
    const [earlier, overlay] = [this.overlays.get(name), manifest?.overlay];
    if (overlay) this.overlays.set(name, this.host.registry.contribute(DeclaredOverlay, overlay));
    else this.overlays.delete(name);
    void earlier?.dispose();
  }

  isEnabled(name: string): boolean {
    return this.host.config.get(settings.startOnLoad, name);
  }

  /**
   * The plugins to start with the router. A built-in plugin is left out if one that it needs is
   * switched off.
   */
  wanted(): string[] {
    const isWanted = (name: string): boolean => {
      const manifest = this.manifests.get(name);
      const needs = manifest?.builtIn ? manifest.depends : [];
      return this.isEnabled(name) && needs.every((needed) => isWanted(needed.name));
    };
    return [...this.manifests.keys()].filter(isWanted);
  }

  isRunning(name: string): boolean {
    return this.running.has(name);
  }

  status({ name, version, builtIn }: Manifest): PluginStatus {
    const error = this.failures.get(name) ?? this.running.get(name)?.appError() ?? null;
    const state = this.running.has(name) ? 'running' : 'stopped';
    return { name, version, builtIn, state: error === null ? state : 'failed', error };
  }

  start(name: string): Promise<void> {
    return this.inTurn(() => this.bringUp(name));
  }

  /** Starts the plugins in order. A failure is logged and shows in that plugin's status. */
  async startEach(names: readonly string[]): Promise<void> {
    for (const name of names) {
      await this.start(name).catch((error: unknown) => {
        this.host.log.error(`the ${name} plugin did not start`, error);
      });
    }
  }

  /**
   * Stops a plugin and those that depend on it. Resolves to all their names, in their start order.
   */
  stop(name: string): Promise<string[]> {
    return this.inTurn(async () => {
      const before = [...this.running.keys()];
      this.failures.delete(this.manifest(name).name);
      await this.takeDown(name);
      return before.filter((other) => !this.running.has(other));
    });
  }

  stopAll(): Promise<void> {
    return this.inTurn(async () => {
      const order = [...this.running].reverse();
      for (const [name, { isLogSink }] of order) if (!isLogSink) await this.takeDown(name);
      for (const [name] of order) await this.takeDown(name);
    });
  }

  launchApps(): Promise<void> {
    return this.inTurn(async () => {
      this.appsMayStart = true;
      for (const [name, activation] of this.running) {
        await activation.launchApps().catch((error: unknown) => this.stopFailed(name, error));
      }
    });
  }

  /** Rejects unless the plugin and its apps have started without error. */
  async verify(name: string): Promise<void> {
    await this.running.get(name)?.verifyApps();
    const failure = this.failures.get(name);
    if (failure !== undefined) throw new Error(failure);
  }

  private async bringUp(name: string): Promise<void> {
    if (this.running.has(name)) return;
    this.host.stopLimit.ending.throwIfAborted();
    const manifest = this.manifest(name);
    const activation: Activation = new Activation(manifest, this.host, this.apps, (error) => {
      void this.inTurn(async () => {
        if (this.running.get(name) === activation) await this.stopFailed(name, error);
        else this.host.log.debug(`the stopped ${name} plugin failed: ${describeError(error)}`);
      });
    });
    try {
      const unmet = unmetRequirement(manifest, this.manifests);
      if (unmet) throw new Error(unmet);
      for (const { name: needed } of manifest.depends) {
        if (!this.running.has(needed) && !this.isEnabled(needed)) {
          throw new Error(`it needs the ${needed} plugin, which plugins.config switches off`);
        }
        await this.bringUp(needed);
      }
      await activation.start();
      if (this.appsMayStart) await activation.launchApps();
      this.running.set(name, activation);
      this.failures.delete(name);
    } catch (error) {
      this.failures.set(name, describeError(error));
      await activation.stop();
      throw error;
    }
  }

  private async stopFailed(name: string, error: unknown): Promise<void> {
    this.host.log.error(`the ${name} plugin failed, and is stopped`, error);
    await this.takeDown(name);
    this.failures.set(name, describeError(error));
  }

  private async takeDown(name: string): Promise<void> {
    for (const other of [...this.running.keys()].reverse()) {
      if (dependsOn(this.manifest(other), name)) await this.takeDown(other);
    }
    const activation = this.running.get(name);
    this.running.delete(name);
    const problem = await activation?.stop();
    if (problem !== undefined) this.failures.set(name, `it did not stop cleanly: ${problem}`);
  }
}
