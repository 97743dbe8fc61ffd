import type { ExtensionChannel, ExtensionHandler, Scheduler, WireExtension } from 'boojum/api';
import type { Dialect } from './dialects.js';
import { PexReceiver } from './receiver.js';
import type { PexSource } from './source.js';
import { PexSender } from './sender.js';

export class PexExtension implements WireExtension {
  readonly name: string;
  readonly servesPrivate = false;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly source: PexSource,
    private readonly dialect: Dialect,
  ) {
    this.name = dialect.name;
  }

  serves(network: string): boolean {
    return this.dialect.serves(network);
  }

  open(channel: ExtensionChannel): ExtensionHandler {
    const { scheduler, source, dialect } = this;
    const sender = new PexSender(channel, dialect, scheduler);
    const receiver = new PexReceiver(channel, dialect);
    return {
      message(payload) {
        let addresses;
        try {
          addresses = receiver.read(payload, scheduler.now());
        } finally {
          if (addresses) source.found(channel.swarm, addresses);
          else source.droppedMessage(channel.swarm);
        }
      },
      close: () => sender.close(),
    };
  }
}
