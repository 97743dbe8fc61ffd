import { dirname, join } from 'node:path';
import { inject, injectable } from 'inversify';
import { createFileAtomic, Extensions, makeFolder, PluginContext } from '../../core/api/index.js';
import { Saver, Scheduler, Settings } from '../../core/api/index.js';
import type { Disposable, Lifecycle } from '../../core/api/index.js';
import { I2P_LINKED, I2P_NETWORK, Transport } from '../snark/api/index.js';
import { generateKey, keepKey, readKeyFile } from './api/index.js';
import type { I2pSites, PrivateKey, SamSession } from './api/index.js';
import { SamClient } from './sam/client.js';
import { settings } from './settings.js';
import { SamTransport } from './transport.js';

/** The name of each network's session, in the I2P router's list of tunnels and on disk. */
const SESSIONS = { [I2P_NETWORK]: 'torrents', [I2P_LINKED.network]: 'linked-torrents' };

@injectable()
export class I2pPlugin implements Lifecycle, I2pSites {
  private readonly contributions = new Map<SamTransport, Disposable>();

  constructor(
    @inject(SamClient) private readonly sam: SamClient,
    @inject(PluginContext) private readonly context: PluginContext,
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Settings) private readonly config: Settings,
    @inject(Saver) private readonly saver: Saver,
  ) {}

  async start(): Promise<void> {
    const { sam, config, context, extensions, scheduler } = this;
    // Saved keys belong to the service, which may be running beside a one-off command.
    const keeps = context.service && config.get(settings.keepDestination);
    const openTrackers = config.get(settings.openTrackers);
    for (const [network, name] of Object.entries(SESSIONS)) {
      const key = keeps ? await this.torrentsKey(name) : undefined;
      const open = (): SamSession => sam.open({ name, key, datagrams: true });
      const options = { network, openTrackers, scheduler, transient: !key, open };
      const transport = new SamTransport(options);
      this.contributions.set(transport, extensions.contribute(Transport, transport));
    }
  }

  async stop(): Promise<void> {
    for (const [transport, contribution] of this.contributions) {
      await contribution.dispose();
      transport.retire();
    }
    await this.sam.stop();
  }

  async open(name: string): Promise<SamSession> {
    if (!this.context.service) throw new Error('only the service keeps I2P destinations');
    // A site that used the torrents' key would reveal whose torrents they are.
    if (!/^[\w-]+$/.test(name) || Object.values(SESSIONS).includes(name.toLowerCase()))
      throw new Error(`an I2P site cannot be called "${name}"`);
    return this.sam.open({ name, key: await keepKey(this.keyPath(name)) });
  }

  /** A site's key must be saved before its address is published. This key may be used at once. */
  private async torrentsKey(name: string): Promise<PrivateKey> {
    const path = this.keyPath(name);
    const kept = await readKeyFile(path);
    if (kept) return kept;
    const key = generateKey();
    await this.saver.save(`i2p/${name}.dat`, async () => {
      await makeFolder(dirname(path), 0o700);
      await createFileAtomic(path, key.bytes, 0o600);
    });
    return key;
  }

  private keyPath(name: string): string {
    return join(this.context.home, 'i2p', `${name}.dat`);
  }
}
