// Installs, updates and removes plugins. The caller must hold the home folder's lock.
import { existsSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { describeError, failure, ifMissing } from '../util/errors.js';
import { HostError, type Installation } from '../api/host.js';
import { loadApp, ModuleApp } from '../clients/module-app.js';
import type { Host } from '../router/host.js';
import { settings } from '../router/settings.js';
import { readPluginClients } from './activation.js';
import { whyNotInstallable } from './admission.js';
import { freshImporter } from './importer.js';
import { readManifest, type Manifest } from './manifest.js';
import type { PluginPackage } from './packages/open.js';
import type { PluginManager } from './plugin-manager.js';
import type { PluginStore } from './plugin-store.js';
import { dependsOn } from './requirements.js';

const switchOf = (name: string): string => settings.startOnLoad.key.replace('*', name);

export class Installer {
  constructor(
    private readonly host: Host,
    private readonly manager: PluginManager,
    private readonly store: PluginStore,
  ) {}

  async install(item: PluginPackage): Promise<Installation> {
    const { host, manager, store } = this;
    const { name, version, dontStartAtInstall, restartRequired } = item.config;
    const old = manager.manifests.get(name);
    const refusal =
      whyNotInstallable(item, manager.manifests, await store.keyOf(name)) ??
      this.folderConflict(name, old);
    if (refusal) throw new HostError('conflict', `${name} ${version} is refused: ${refusal}`);
    const result = (
      outcome: Installation['outcome'],
      error: string | null = null,
    ): Installation => {
      const signer = item.keyHash === null ? null : item.config.signer;
      return { name, version, previous: old?.version ?? null, signer, outcome, error };
    };

    if (!old && dontStartAtInstall) await this.setEnabled(name, false);
    await store.stage(item).catch((error: unknown) => {
      throw failure(`cannot install ${name}`, error);
    });
    if (host.service && old && restartRequired) return result('next-start');
    const stopped = old ? await manager.stop(name) : [];
    try {
      await this.swap(name);
      if (!manager.isEnabled(name)) return result('stopped');
      if (!host.service) return result('next-start');
      if (dontStartAtInstall) return result('stopped');
      await this.start(name);
      return result('running');
    } catch (error) {
      if (old || !manager.manifests.has(name)) throw error;
      return result('failed', describeError(error));
    } finally {
      const isHeldBack = dontStartAtInstall && manager.manifests.get(name) !== old;
      if (!isHeldBack) await manager.startEach(stopped);
    }
  }

  /** Starts a plugin and waits for its apps. An update that fails its first start is undone. */
  async start(name: string): Promise<void> {
    if (this.store.isUnconfirmed(name)) await this.store.markStarting(name);
    // The manager records a failure, and `confirmOrRollBack` throws it.
    await this.manager.start(name).catch(() => undefined);
    await this.confirmOrRollBack(name);
  }

  async confirmOrRollBack(name: string): Promise<void> {
    const { host, manager, store } = this;
    const { version } = manager.manifest(name);
    try {
      await manager.verify(name);
      host.stopLimit.ending.throwIfAborted();
    } catch (error) {
      if (host.stopLimit.ending.aborted) await store.unmarkStarting(name);
      if (host.stopLimit.ending.aborted || !store.isUnconfirmed(name)) throw error;
      const stopped = await manager.stop(name);
      await store.rollBack(name);
      await this.reread(name);
      await manager.startEach([name, ...stopped]);
      const back = manager.manifest(name).version;
      throw new HostError(
        'invalid',
        `${name} ${version} did not start, so it is rolled back to ${back}: ${describeError(error)}`,
      );
    }
    await store.confirm(name);
  }

  async remove(name: string): Promise<void> {
    const { host, manager, store } = this;
    const manifest = manager.manifest(name);
    const users = [...manager.manifests.values()].filter((other) => dependsOn(other, name));
    if (manifest.builtIn || dirname(manifest.dir) !== store.dirOf('')) {
      const what = manifest.builtIn ? 'built in' : 'not in the home folder';
      throw new HostError(
        'invalid',
        `${name} is ${what}; switch it off with "boojum plugin stop ${name}"`,
      );
    }
    if (users.length > 0) {
      const names = users.map((user) => user.name).join(', ');
      throw new HostError('conflict', `${name} is needed by ${names}; remove that first`);
    }
    await manager.stop(name);
    await this.runUninstallers(manifest);
    await store.remove(name, manifest.dir);
    manager.replace(name, undefined);
    host.config.forget(name);
    if (host.config.each(settings.startOnLoad).has(name))
      await host.config.save(switchOf(name), '');
    const config = join(host.home, `${name}.config`);
    await rename(config, `${config}.removed`).catch(ifMissing);
  }

  async setEnabled(name: string, enabled: boolean): Promise<void> {
    if (this.manager.isEnabled(name) === enabled) return;
    await this.host.config.save(switchOf(name), String(enabled));
  }

  private folderConflict(name: string, old: Manifest | undefined): string | undefined {
    const dir = this.store.dirOf(name);
    if (old) return old.dir === dir ? undefined : `${name} is in ${old.dir}; move it to ${dir}`;
    return existsSync(dir) ? `${dir} is in the way; move or delete it` : undefined;
  }

  private async swap(name: string): Promise<void> {
    try {
      await this.store.swap(name);
    } catch (error) {
      await this.store.unstage(name);
      if (!existsSync(this.store.dirOf(name)) && this.store.isUnconfirmed(name)) {
        await this.store.rollBack(name);
      }
      throw failure(`cannot install ${name}`, error);
    }
    await this.reread(name);
  }

  private async reread(name: string): Promise<void> {
    this.manager.replace(name, await readManifest(this.store.dirOf(name), false, this.host.warn));
  }

  /** Runs the apps that have `uninstallargs`. A failure gets a warning, and the removal goes on. */
  private async runUninstallers(manifest: Manifest): Promise<void> {
    const { host } = this;
    const { name, dir } = manifest;
    const owner = { name, dir, container: host.root, importer: freshImporter(dir) };
    const report = (error: unknown): void =>
      host.warn(`the uninstall task of ${name} failed: ${describeError(error)}`);
    const entries = await readPluginClients(manifest, host).catch(() => []);
    for (const entry of entries.filter(({ uninstallArgs }) => uninstallArgs.length > 0)) {
      let app: ModuleApp | undefined;
      await host.stopLimit
        .wait(async () => {
          app = new ModuleApp(await loadApp(entry, host.home, owner), entry, host, owner, report);
          await app.startup(entry.uninstallArgs);
          if (app.managed) await app.shutdown();
        })
        .catch(report);
      await app?.dispose();
    }
  }
}
