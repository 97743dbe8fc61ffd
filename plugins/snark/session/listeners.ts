import { randomInt } from 'node:crypto';
import {
  errorCode,
  type PluginContext,
  type Saver,
  type Settings,
} from '../../../core/api/index.js';
import { isI2pNetwork } from '../api/address.js';
import { settings } from '../settings.js';
import type { Acceptor } from './acceptor.js';

/** Above the ports that Linux hands to outgoing connections, one of which could take it. */
const PORTS = { first: 61_000, end: 65_535, tries: 20 };

/** When, and on which port, each network is listened on. I2P always waits for a torrent to need it. */
export class Listeners {
  private readonly opened = new Map<string, Promise<void>>();
  private defaultsAreOpen = false;

  constructor(
    private readonly acceptor: Acceptor,
    private readonly inputs: { config: Settings; context: PluginContext; saver: Saver },
    private readonly permits: (network: string) => boolean,
  ) {}

  /** The service keeps the port that it picks, because users forward it. */
  async openDefault(): Promise<void> {
    const { acceptor } = this;
    const { config, context, saver } = this.inputs;
    const isDefault = (network: string): boolean => !isI2pNetwork(network) && this.permits(network);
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
    if (this.defaultsAreOpen && !isI2pNetwork(network)) return;
    const port = this.inputs.config.get(settings.port);
    const opening =
      this.opened.get(network) ?? this.acceptor.listen(port, (each) => each === network);
    this.opened.set(network, opening);
    await opening;
  }
}
