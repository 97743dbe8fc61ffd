import { randomInt } from 'node:crypto';
import { errorCode } from '../../../core/api/index.js';
import { IP_NETWORK } from '../api/address.js';
import { knownNetworks } from '../networks/networks.js';
import { settings } from '../settings.js';
import type { Acceptor } from './acceptor.js';
import type { SessionInputs } from './swarm-services.js';

/** These are above the ports that Linux gives to outgoing connections, which could take ours. */
const PORTS = { first: 61_000, end: 65_535, tries: 20 };

/** Decides when and on which port to listen. An overlay is opened only when a torrent needs it. */
export class Listeners {
  private readonly opened = new Map<string, Promise<void>>();
  private defaultsAreOpen = false;

  constructor(
    private readonly acceptor: Acceptor,
    private readonly inputs: SessionInputs,
    private readonly permits: (network: string) => boolean,
  ) {}

  /** The service saves the port that it picks, because users forward it. */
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
          // If this is a retry after a full disk, the user may have chosen a port meanwhile.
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
