import { bencode, isI2pNetwork } from '../snark/api/index.js';
import type { ExtensionChannel, ExtensionHandler, WireExtension } from '../snark/api/index.js';
import { isQueryPort } from './i2p-format.js';
import type { RunningDht } from './running-dht.js';

const { asDict, asNumber, decodePrefix, encode } = bencode;

const BENCODE = { lenient: true, maxDepth: 4, maxValues: 100 };

/** Peers on I2P tell each other their DHT ports with this extension, in place of a PORT message. */
export class I2pDhtExtension implements WireExtension {
  readonly name = 'i2p_dht';
  readonly servesPrivate = false;

  constructor(
    private readonly dhtOn: (network: string) => Promise<RunningDht | undefined> | undefined,
    /** A read-only node answers no queries, so it does not advertise its ports. */
    private readonly readOnly: boolean,
  ) {}

  serves(network: string): boolean {
    return isI2pNetwork(network);
  }

  open(channel: ExtensionChannel): ExtensionHandler {
    const { address } = channel;
    const opened = this.dhtOn(address.network);
    let isOpen = true;
    let introduced = false;
    void opened?.then((dht) => {
      if (dht && isOpen && !this.readOnly)
        channel.send(encode({ port: dht.port, rport: dht.port + 1 }));
    });
    return {
      message(payload) {
        const fields = asDict(decodePrefix(payload, BENCODE).value);
        const port = asNumber(fields?.port);
        if (introduced || !isQueryPort(port) || asNumber(fields?.rport) !== port + 1) return;
        introduced = true;
        void opened?.then((dht) => dht?.introduce({ ...address, port }));
      },
      close: () => (isOpen = false),
    };
  }
}
