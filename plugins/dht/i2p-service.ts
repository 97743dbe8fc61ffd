import { join } from 'node:path';
import { inject, injectable } from 'inversify';
import {
  Extensions,
  Logger,
  PluginContext,
  Saver,
  Scheduler,
  Settings,
} from '../../core/api/index.js';
import type { Disposable } from '../../core/api/index.js';
import { isI2pTransport, type I2pTransport } from '../i2p/api/index.js';
import { ListeningPort, PeerSource, Transport, WireExtension } from '../snark/api/index.js';
import type { DhtTableStatus } from './api/index.js';
import { I2pDhtExtension } from './i2p-extension.js';
import { i2pFormat } from './i2p-format.js';
import { I2pSocket } from './i2p-socket.js';
import { secureRandom } from './kademlia/id.js';
import { RunningDht } from './running-dht.js';
import { settings } from './settings.js';
import { DhtSource } from './source.js';
import { SAVE_EVERY_MS, StateFile } from './state-file.js';

const NO_NODE_YET =
  'it has no node yet; it gets its first from a peer, so a tracker or --peer is needed';

interface Opened extends Disposable {
  dht: RunningDht;
}

/** Runs a node for each I2P destination that snark listens on. They share nothing. */
@injectable()
export class I2pDhtService {
  private readonly opening = new Map<string, Promise<RunningDht | undefined>>();
  private readonly running = new Map<RunningDht, string>();
  private registrations: Disposable[] = [];

  constructor(
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(PluginContext) private readonly plugin: PluginContext,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Settings) private readonly config: Settings,
    @inject(Logger) private readonly log: Logger,
    @inject(Saver) private readonly saver: Saver,
  ) {}

  start(): void {
    const { extensions, config, opening } = this;
    const readOnly = config.get(settings.readOnly);
    const extension = new I2pDhtExtension((network) => opening.get(network), readOnly);
    config.onChange((key) => {
      if (key === settings.i2pBootstrap.key) for (const dht of this.running.keys()) dht.rejoin();
    });
    this.registrations = [
      extensions.watch(ListeningPort, ({ network }) => {
        const transport = extensions.all(Transport).find((each) => each.network === network);
        return transport && isI2pTransport(transport) ? this.run(transport) : undefined;
      }),
      extensions.contribute(WireExtension, extension),
    ];
  }

  async stop(): Promise<void> {
    for (const each of this.registrations) await each.dispose();
  }

  tables(): DhtTableStatus[] {
    return [...this.running].flatMap(([{ kademlia }, externalHost]) =>
      kademlia.nodes.map((node) => ({ ...node.status(), externalHost })),
    );
  }

  /** A node's id comes from its destination, so a new destination needs a new node. */
  private run(transport: I2pTransport): Disposable {
    let opened: Promise<Opened | undefined> = Promise.resolve(undefined);
    const reopen = (): void => {
      opened = opened
        .then((old) => old?.dispose())
        .then(() => this.open(transport))
        .catch((error: unknown) => {
          this.log.error('the I2P DHT failed', error);
          return undefined;
        });
      this.opening.set(
        transport.network,
        opened.then((each) => each?.dht),
      );
    };
    reopen();
    const renewals = transport.onRenewal(reopen);
    return {
      dispose: async () => {
        await renewals.dispose();
        this.opening.delete(transport.network);
        await (await opened)?.dispose();
      },
    };
  }

  private async open(transport: I2pTransport): Promise<Opened> {
    const { scheduler, config, plugin } = this;
    const { network } = transport;
    const session = transport.session();
    const host = session.self.b32;
    const format = i2pFormat(network, host);
    const path = join(plugin.home, `dht-${network}.state`);
    const file = new StateFile(path, [format], plugin.service, this.log, this.saver);
    const { ids, nodes } = await file.load();
    const socket = new I2pSocket(network, session);
    const self = { network, host, port: socket.port };
    // A saved id is valid only if the destination has not changed.
    if (!format.isSecure(ids.get(network) ?? '', self))
      ids.set(network, format.secureId(self, secureRandom));
    const source = new DhtSource(scheduler, config, network);
    const dht: RunningDht = new RunningDht({
      transport: {
        network,
        resolve: (name) => transport.resolve(name),
        bindDatagrams: (_port, user) => Promise.resolve(socket.serve(user, dht.traffic.dropped)),
      },
      formats: [format],
      saved: { ids, nodes },
      scheduler,
      random: secureRandom,
      readOnly: config.get(settings.readOnly),
      listener: source,
      bootstrap: () =>
        socket.up
          ? config.get(settings.i2pBootstrap).map((node) => ({ ...node, network }))
          : undefined,
      messages: { key: settings.i2pBootstrap.key, noneNamed: NO_NODE_YET },
    });
    await dht.listen(socket.port);
    source.finder = dht;
    this.running.set(dht, host);
    const parts = [
      session.onChange(() => socket.up && dht.rejoin()),
      this.extensions.contribute(PeerSource, source),
    ];
    const saving = scheduler.every(SAVE_EVERY_MS, () => file.save(dht.kademlia));
    const dispose = async (): Promise<void> => {
      saving.cancel();
      this.running.delete(dht);
      for (const part of parts) await part.dispose();
      await dht.stop();
      await file.save(dht.kademlia);
    };
    return { dht, dispose };
  }
}
