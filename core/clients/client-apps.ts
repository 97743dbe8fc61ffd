import { failure } from '../util/errors.js';
import { HostError, type Clients, type ClientStatus } from '../api/host.js';
import { ClientApp } from '../api/plugin.js';
import type { Host } from '../router/host.js';
import { AppRunner } from './app-runner.js';
import { defaultEntry, type ClientEntry } from './clients-config.js';
import type { AppOwner } from './module-app.js';

/**
 * Fractions of the time left to a stopping service: how long one app may delay the next app's stop,
 * and how long all the apps together may take.
 */
const SHARE = { one: 0.15, all: 0.75 };

/**
 * Manages all client apps. An app that a plugin provides stops when that plugin stops, and starts
 * again when the plugin does.
 */
export class ClientApps implements Clients {
  private readonly clients = new Set<AppRunner>();

  constructor(private readonly host: Host) {
    host.registry.watch(ClientApp, ({ name }) => {
      for (const client of this.withMain(name)) {
        if (client.awaitsProvider) void client.startInBackground();
        client.awaitsProvider = false;
      }
      return {
        dispose: async () => {
          for (const client of this.withMain(name)) {
            client.awaitsProvider = host.service && client.isActive;
            await client.stop();
          }
        },
      };
    });
  }

  add(entries: readonly ClientEntry[], owner?: AppOwner): AppRunner[] {
    const added = entries.map((entry) => new AppRunner(entry, owner, this.host));
    for (const client of added) this.clients.add(client);
    return added;
  }

  /** Starts the apps that have `startOnLoad`. Rejects if one with a negative delay fails. */
  async launch(clients: readonly AppRunner[]): Promise<void> {
    for (const client of clients.filter(({ entry }) => entry.startOnLoad)) {
      const { name, origin, delaySeconds } = client.entry;
      const problem = client.whyCannotStart();
      if (problem) {
        this.host.warn(`${origin}: ${problem}`);
        client.awaitsProvider = true;
      } else if (delaySeconds >= 0) {
        client.startLater();
      } else {
        await client.start().catch((error: unknown) => {
          throw failure(`cannot start ${name}`, error);
        });
      }
    }
  }

  async remove(clients: readonly AppRunner[]): Promise<void> {
    for (const client of clients) this.clients.delete(client);
    await this.stopInOrder(clients);
  }

  list(): ClientStatus[] {
    const all = [...this.clients].map((client) => client.status());
    return [...all.filter(({ plugin }) => !plugin), ...all.filter(({ plugin }) => plugin)];
  }

  async start(name: string, args?: readonly string[]): Promise<ClientStatus> {
    this.host.stopLimit.ending.throwIfAborted();
    const client = this.find(name);
    await client.start(args);
    return client.status();
  }

  async stop(name: string): Promise<ClientStatus> {
    const client = this.find(name);
    client.awaitsProvider = false;
    await this.host.stopLimit.wait(() => client.stop(), 1);
    return client.status();
  }

  stopAll(): Promise<void> {
    return this.stopInOrder([...this.clients]);
  }

  /**
   * Stops the most recently started app first. While the service is stopping, a slow app cannot use
   * up the others' time.
   */
  private async stopInOrder(clients: readonly AppRunner[]): Promise<void> {
    const { stopLimit, log } = this.host;
    const stops: Promise<void>[] = [];
    for (const client of clients.toSorted((a, b) => b.startOrder - a.startOrder)) {
      const stopped = client.stop();
      stops.push(stopped);
      if (!stopLimit.ending.aborted) await stopped;
      else await stopLimit.wait(() => stopped, SHARE.one).catch(() => undefined);
    }
    await stopLimit
      .wait(() => Promise.all(stops), SHARE.all)
      .catch((error: unknown) => log.error('an app failed to stop', error));
  }

  private withMain(main: string): AppRunner[] {
    return [...this.clients].filter(({ entry }) => entry.main === main);
  }

  private find(name: string): AppRunner {
    const fullName = ({ owner, entry }: AppRunner): string =>
      owner ? `${owner.name}/${entry.name}` : entry.name;
    const nameGetters: ((client: AppRunner) => string | undefined)[] = [
      fullName,
      ({ entry }) => entry.name,
      ({ entry }) => entry.main,
      ({ owner }) => owner?.name,
    ];
    for (const nameOf of nameGetters) {
      const [match, ...others] = [...this.clients].filter((client) => nameOf(client) === name);
      if (match && others.length === 0) return match;
      if (match) {
        const choices = [match, ...others].map(fullName).join(', ');
        throw new HostError('conflict', `${name} could be any of ${choices}; name one alone`);
      }
    }
    // An app that no clients.config lists can still be started by hand.
    if (!this.host.registry.all(ClientApp).some((app) => app.name === name)) {
      throw new HostError('not-found', `no running plugin provides ${name}; see plugins.config`);
    }
    const unlisted = new AppRunner(defaultEntry(name), undefined, this.host);
    this.clients.add(unlisted);
    return unlisted;
  }
}
