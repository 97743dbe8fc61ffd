import { describeError, Extensions, inject, injectable, IP_NETWORK } from 'boojum/api';
import { ListeningPort, Logger, transportFor } from 'boojum/api';
import type { Disposable, Lifecycle } from 'boojum/api';
import { LocalDiscovery } from './discovery.js';
import { GROUPS, writeAnnounce } from './message.js';

/** Joins the multicast groups when snark starts to listen, and leaves them when it stops. */
@injectable()
export class MulticastMembership implements Lifecycle {
  constructor(
    @inject(LocalDiscovery) private readonly discovery: LocalDiscovery,
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(Logger) private readonly log: Logger,
  ) {}

  start(): void {
    this.extensions.watch(ListeningPort, ({ network, port }) => {
      if (network !== IP_NETWORK) return undefined;
      const joined = this.join(port);
      return { dispose: async () => (await joined).dispose() };
    });
  }

  private async join(port: number): Promise<Disposable> {
    const { discovery } = this;
    const attempts = GROUPS.map(async (address) => {
      try {
        const transport = transportFor(this.extensions, IP_NETWORK);
        const group = await transport.joinGroup?.(address, (packet, from) =>
          discovery.receive(packet, from),
        );
        return group ? [{ address, group }] : [];
      } catch (error) {
        this.log.info(`no local discovery on ${address.host}: ${describeError(error)}`);
        return [];
      }
    });
    const joined = (await Promise.all(attempts)).flat();
    if (joined.length > 0) {
      discovery.connect(port, (announce) =>
        joined
          .map(({ address, group }) => group.send(writeAnnounce(address, announce)))
          .includes(true),
      );
    }
    return {
      async dispose() {
        discovery.disconnect();
        for (const { group } of joined) await group.dispose();
      },
    };
  }
}
