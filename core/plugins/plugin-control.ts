import type { Disposable } from '../api/disposable.js';
import { describeError } from '../api/errors.js';
import { HostError, type Installation, type PluginDetails, type Plugins } from '../api/host.js';
import { lockHome } from '../router/home-lock.js';
import type { Host } from '../router/host.js';
import { settings } from '../router/settings.js';
import { oneAtATime } from '../api/turns.js';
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

/** The Plugins service. One change at a time, and always under the home folder's lock. */
export class PluginControl implements Plugins {
  private readonly store: PluginStore;
  private readonly installer: Installer;
  private readonly inTurn = oneAtATime();
  /** While a change is being made, the edits to plugins.config are its own. */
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
    return this.put(await this.open(su3));
  }

  async update(name: string, su3: Buffer): Promise<Installation> {
    const { version, signer } = this.find(name);
    const item = await this.open(su3);
    if (item.config.name !== name) refuse(`it is of ${item.config.name}, not ${name}`);
    if (compareVersions(item.config.version, version) !== 0) return this.put(item);
    return { name, version, previous: version, signer, outcome: 'current', error: null };
  }

  async installOffered(ticket: string): Promise<Installation> {
    const zip = await this.store.takeOffer(ticket);
    if (!zip) refuse("an unsigned folder installs only from the router's own command line");
    return this.put(
      await (await packages()).openUnsigned(zip, this.maxPackageBytes()).catch(refuse),
    );
  }

  remove(name: string): Promise<void> {
    return this.change(name, () => this.installer.remove(name));
  }

  /** Before the service starts its plugins. Resolves to those among them that are new updates. */
  async beginTrials(names: readonly string[]): Promise<string[]> {
    const updates = names.filter((name) => this.store.isOnTrial(name));
    for (const name of updates) {
      await this.store.beginTrial(name).catch((error: unknown) => {
        const risk = `the update of ${name} will not be rolled back if it ends the router`;
        this.host.warn(`${risk}: ${describeError(error)}`);
      });
    }
    return updates;
  }

  /** If it fails to start for a reason of its own. */
  async adjournTrials(names: readonly string[]): Promise<void> {
    for (const name of names) await this.store.adjournTrial(name);
  }

  /** After it has started them. */
  async endTrials(names: readonly string[]): Promise<void> {
    for (const name of names) {
      await this.change(name, () => this.installer.judge(name)).catch((error: unknown) =>
        this.host.warn(describeError(error)),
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

  /** Has a plugin read its settings again. One that is stopped stays so. */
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

  /** Also those that depend on it and are switched on, since they stopped when it did. */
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

  private put(item: PluginPackage): Promise<Installation> {
    return this.change(item.config.name, () => this.installer.install(item));
  }

  private change<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      this.host.stopLimit.ending.throwIfAborted();
      const lock = this.host.service ? undefined : await this.borrowHome(name);
      this.changing = name;
      try {
        return await work();
      } finally {
        this.changing = undefined;
        await lock?.dispose();
      }
    });
  }

  /** For a one-off command. The plugin's files may have changed before it got the lock. */
  private async borrowHome(name: string): Promise<Disposable> {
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
