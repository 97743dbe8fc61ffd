import { HttpError, inject, injectable, Logger, PluginContext, Sam, Scheduler } from 'boojum/api';
import { TunnelSockets, TurnsByKey } from 'boojum/api';
import type { Lifecycle } from 'boojum/api';
import type { Definitions } from './config/definitions.js';
import type { TunnelServices } from './run.js';
import { SessionPool } from './sessions.js';
import type { TunnelList } from './status.js';
import { Tunnel } from './tunnel.js';

/** All tunnels that the home folder's files define. Changes to them run one at a time. */
@injectable()
export class Tunnels implements Lifecycle {
  private tunnels = new Map<string, Tunnel>();
  private problems: string[] = [];
  private readonly turns = new TurnsByKey();
  private readonly inTurn = (change: () => Promise<void>) => this.turns.inTurn('all', change);
  private readonly services: TunnelServices;

  constructor(
    @inject(PluginContext) private readonly context: PluginContext,
    @inject(Sam) sam: Sam,
    @inject(TunnelSockets) sockets: TunnelSockets,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Logger) log: Logger,
  ) {
    this.services = { sessions: new SessionPool(sam), sockets, scheduler, log };
  }

  /** A one-off command beside the service must not start a second copy of each tunnel. */
  async start(): Promise<void> {
    if (this.context.service) await this.reload();
  }

  stop(): Promise<void> {
    return this.inTurn(async () => {
      await Promise.all([...this.tunnels.values()].map((tunnel) => tunnel.stop()));
    });
  }

  list(): TunnelList {
    const tunnels = [...this.tunnels.values()].map((tunnel) => tunnel.status());
    return { tunnels, problems: this.problems };
  }

  /** Unchanged tunnels keep running. A changed one is restarted if it had been started. */
  reload(): Promise<void> {
    return this.inTurn(async () => {
      const { definitions, problems, isComplete } = await this.read();
      for (const problem of problems) this.services.log.warn(problem);
      this.problems = problems;
      const before = this.tunnels;
      // If a file cannot be read, the tunnels that it may define keep running.
      this.tunnels = new Map(isComplete ? [] : before);
      const starting: Tunnel[] = [];
      for (const definition of definitions) {
        const old = before.get(definition.name);
        const tunnel = old?.adopt(definition) ? old : new Tunnel(definition, this.services);
        this.tunnels.set(definition.name, tunnel);
        if (tunnel !== old && (old?.isWanted ?? definition.startOnLoad)) starting.push(tunnel);
      }
      const ending = [...before].filter(([name, old]) => this.tunnels.get(name) !== old);
      await Promise.all(ending.map(([, old]) => old.stop()));
      for (const tunnel of starting) await tunnel.start();
    });
  }

  startOne(name: string): Promise<void> {
    return this.inTurn(async () => {
      if (this.tunnels.get(name)?.isOn) return;
      const definition = (await this.read()).definitions.find((each) => each.name === name);
      if (!definition) throw unknown(name);
      const tunnel = new Tunnel(definition, this.services);
      this.tunnels.set(name, tunnel);
      await tunnel.start();
      if (!tunnel.isOn) throw new HttpError(409, `${name} cannot start: ${tunnel.failure ?? ''}`);
    });
  }

  stopOne(name: string): Promise<void> {
    return this.inTurn(async () => {
      const tunnel = this.tunnels.get(name);
      if (!tunnel) throw unknown(name);
      await tunnel.stop();
    });
  }

  private async read(): Promise<Definitions> {
    return (await import('./config/definitions.js')).readDefinitions(this.context.home);
  }
}

const unknown = (name: string): HttpError =>
  new HttpError(404, `no tunnel is named "${name}" in i2ptunnel.config or i2ptunnel.config.d`);
