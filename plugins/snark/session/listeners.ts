import { randomInt } from 'node:crypto';
import {
  errorCode,
  type Extensions,
  type PluginContext,
  type Saver,
  type Settings,
} from '../../../core/api/index.js';
import { IP_NETWORK } from '../api/address.js';
import { knownNetworks } from '../networks/networks.js';
import { settings } from '../settings.js';
import type { Acceptor } from './acceptor.js';

/** Above the ports that Linux hands to outgoing connections, one of which could take it. */
const PORTS = { first: 61_000, end: 65_535, tries: 20 };

/** When, and on which port, each network is listened on. An overlay waits for a torrent to need it. */
export class Listeners {
  private readonly opened = new Map<string, Promise<void>>();
  private defaultsAreOpen = false;

  constructor(
    private readonly acceptor: Acceptor,
    private readonly inputs: {
      extensions: Extensions;
      config: Settings;
      context: PluginContext;
      saver: Saver;
    },
    private readonly permits: (network: string) => boolean,
  ) {}

  /** The service keeps the port that it picks, because users forward it. */
  async openDefault(): Promise<void> {
    const { acceptor } = this;
    const { config, context, saver } = this.inputs;
    const isDefault = (network: string): boolean =>
      this.isDefault(network) && this.permits(network);
    this.defaultsAreOpen = true;
    if (!context.service || config.keysOf(settings.port).length > 0)
      return acceptor.listen(config.get(settings.port), isDefault);
    for (let tries = 1; ; tries++) {
      const port = randomInt(PORTS.first, PORTS.end);
      try {
        await acceptor.listen(port, isDefault);
        await saver.save(settings.port.key, async () => {
          // By the time there is room, the user may have chosen a port.
          if (config.keysOf(settings.port).length === 0)
            await config.save(settings.port.key, String(port));
        });
        return;
      } catch (error) {
        await acceptor.stop();
        if (errorCode(error) !== 'EADDRINUSE' || tries === PORTS.tries) throw error;
      }
    }
  }

  async open(network: string): Promise<void> {
    if (this.defaultsAreOpen && network === IP_NETWORK) return;
    // Whether a plugin's network is an overlay is known only once its Transport is there.
    const isWanted = (each: string): boolean =>
      each === network && !(this.defaultsAreOpen && this.isDefault(each));
    const port = this.inputs.config.get(settings.port);
    const opening = this.opened.get(network) ?? this.acceptor.listen(port, isWanted);
    this.opened.set(network, opening);
    await opening;
  }

  private isDefault(network: string): boolean {
    return knownNetworks(this.inputs.extensions).overlayOf(network) === undefined;
  }
}
