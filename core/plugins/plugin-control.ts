import type { Disposable } from '../api/disposable.js';
import { describeError } from '../util/errors.js';
import { HostError, type Installation, type PluginDetails, type Plugins } from '../api/host.js';
import { lockHome } from '../router/home-lock.js';
import type { Host } from '../router/host.js';
import { settings } from '../router/settings.js';
import { oneAtATime } from '../util/async.js';
import { Installer } from './installer.js';
import { readManifest } from './manifest.js';
import type { PluginPackage } from './packages/open.js';
import type { PluginManager } from './plugin-manager.js';
import { PluginStore } from './plugin-store.js';
import { dependsOn } from './requirements.js';
import { compareVersions } from './versions.js';

const packages = () => import('./packages/open.js');

function refuse(error: unknown): never {
  throw new HostError('invalid', `the package is refused: ${describeError(error)}`);
}

/**
 * Implements the Plugins service. It makes one change at a time, with the home folder's lock held.
 */
export class PluginControl implements Plugins {
  private readonly store: PluginStore;
  private readonly installer: Installer;
  private readonly inTurn = oneAtATime();
  /**
   * The plugin that is being changed. `followConfig` ignores the edit that the change itself makes.
   */
  private changing: string | undefined;

  constructor(
    private readonly host: Host,
    private readonly manager: PluginManager,
  ) {
    this.store = new PluginStore(host.home);
    this.installer = new Installer(host, manager, this.store);
  }

  list(): PluginDetails[] {
    return [...this.manager.manifests.keys()].map((name) => this.find(name));
  }

  find(name: string): PluginDetails {
    const manifest = this.manager.manifest(name);
    const { dir, signer, description, author, license, websiteURL, updateURL } = manifest;
    const { consoleLink, disableStop, depends } = manifest;
    return {
      ...this.manager.status(manifest),
      enabled: this.manager.isEnabled(name),
      ...{ dir, signer, description, author, license, websiteURL, updateURL },
      ...{ consoleLink, disableStop, depends },
    };
  }

  start(name: string): Promise<void> {
    return this.change(name, async () => {
      await this.installer.setEnabled(this.find(name).name, true);
      if (!this.manager.isRunning(name)) this.host.config.dropHeldValues(name);
      if (this.host.service) await this.bringUp(name);
    });
  }

  stop(name: string): Promise<void> {
    return this.change(name, async () => {
      this.manager.manifest(name);
      if (this.host.service) await this.takeDown(name);
      await this.installer.setEnabled(name, false);
    });
  }

  maxPackageBytes(): number {
    return this.host.config.get(settings.maxPluginSize);
  }

  async install(su3: Buffer): Promise<Installation> {
    return this.installPackage(await this.open(su3));
  }

  async update(name: string, su3: Buffer): Promise<Installation> {
    const { version, signer } = this.find(name);
    const item = await this.open(su3);
    if (item.config.name !== name) refuse(`it is of ${item.config.name}, not ${name}`);
    if (compareVersions(item.config.version, version) !== 0) return this.installPackage(item);
    return { name, version, previous: version, signer, outcome: 'current', error: null };
  }

  async installOffered(ticket: string): Promise<Installation> {
    const zip = await this.store.takeOffer(ticket);
    if (!zip) refuse("an unsigned folder installs only from the router's own command line");
    return this.installPackage(
      await (await packages()).openUnsigned(zip, this.maxPackageBytes()).catch(refuse),
    );
  }

  remove(name: string): Promise<void> {
    return this.change(name, () => this.installer.remove(name));
  }

  /**
   * Call before the service starts its plugins. Marks the unconfirmed updates among them as
   * starting, so that a crash rolls them back, and resolves to their names.
   */
  async markUpdatesStarting(names: readonly string[]): Promise<string[]> {
    const updates = names.filter((name) => this.store.isUnconfirmed(name));
    for (const name of updates) {
      await this.store.markStarting(name).catch((error: unknown) => {
        const risk = `the update of ${name} will not be rolled back if it ends the router`;
        this.host.warn(`${risk}: ${describeError(error)}`);
      });
    }
    return updates;
  }

  /**
   * Call if the service fails to start for another reason, so that the updates are not rolled back.
   */
  async unmarkUpdatesStarting(names: readonly string[]): Promise<void> {
    for (const name of names) await this.store.unmarkStarting(name);
  }

  /**
   * Call after the service has started its plugins. Confirms each update that runs, and rolls back
   * the rest.
   */
  async confirmUpdates(names: readonly string[]): Promise<void> {
    for (const name of names) {
      await this.change(name, () => this.installer.confirmOrRollBack(name)).catch(
        (error: unknown) => this.host.warn(describeError(error)),
      );
    }
  }

  /** Starts and stops plugins as plugins.config is edited. */
  followConfig(): Disposable {
    return this.host.config.onChange((key) => {
      const [, name] = /^plugin\.(.+)\.startOnLoad$/.exec(key) ?? [];
      if (name === undefined || name === this.changing) return;
      this.change(name, async () => {
        if (!this.manager.isEnabled(name)) await this.takeDown(name);
        else if (!this.manager.isRunning(name)) await this.bringUp(name);
      }).catch((error: unknown) =>
        this.host.warn(`plugins.config: ${name}: ${describeError(error)}`),
      );
    });
  }

  /** Restarts a plugin so that it reads its settings again. A stopped plugin stays stopped. */
  restart(name: string): Promise<void> {
    return this.inTurn(async () => {
      if (this.host.stopLimit.ending.aborted || this.find(name).state === 'stopped') return;
      const stopped = await this.manager.stop(name);
      for (const each of new Set([name, ...stopped])) await this.manager.start(each);
    });
  }

  /** Resolves when the change in progress, if any, is over. */
  idle(): Promise<void> {
    return this.inTurn(() => Promise.resolve());
  }

  /** Starts a plugin, and the enabled plugins that depend on it, since they stopped when it did. */
  private async bringUp(name: string): Promise<void> {
    const { manager } = this;
    if (this.find(name).state === 'failed') await manager.stop(name);
    await this.installer.start(name);
    for (const other of manager.manifests.values()) {
      if (!dependsOn(other, name) || !manager.isEnabled(other.name)) continue;
      if (!manager.isRunning(other.name)) await this.bringUp(other.name).catch(() => undefined);
    }
  }

  private async takeDown(name: string): Promise<void> {
    if (this.manager.manifest(name).disableStop && this.manager.isRunning(name)) {
      throw new HostError(
        'conflict',
        `${name} has disableStop set; switch it off in plugins.config, and restart the router`,
      );
    }
    await this.manager.stop(name);
  }

  private async open(su3: Buffer): Promise<PluginPackage> {
    const { home, scheduler } = this.host;
    const { openSigned } = await packages();
    return openSigned(su3, this.maxPackageBytes(), home, scheduler.wallTime()).catch(refuse);
  }

  private installPackage(item: PluginPackage): Promise<Installation> {
    return this.change(item.config.name, () => this.installer.install(item));
  }

  private change<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      this.host.stopLimit.ending.throwIfAborted();
      const lock = this.host.service ? undefined : await this.lockForCommand(name);
      this.changing = name;
      try {
        return await work();
      } finally {
        this.changing = undefined;
        await lock?.dispose();
      }
    });
  }

  /**
   * Locks the home folder for a one-off command, and rereads the plugin's manifest, which may have
   * changed before the lock was taken.
   */
  private async lockForCommand(name: string): Promise<Disposable> {
    const lock = await lockHome(this.host.home);
    try {
      await this.store.recover();
      const known = this.manager.manifests.get(name);
      const dir = this.store.dirOf(name);
      const found = await readManifest(dir, false, () => undefined).catch(() => undefined);
      if (found?.name === name && (!known || known.dir === dir)) this.manager.replace(name, found);
      return lock;
    } catch (error) {
      await lock.dispose();
      throw error;
    }
  }
}
