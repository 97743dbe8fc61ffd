import { isDeepStrictEqual } from 'node:util';
import { describeError, formatAddress } from 'boojum/api';
import type { Definition } from './config/definitions.js';
import type { TunnelRun, TunnelServices } from './run.js';
import type { TunnelStatus } from './status.js';

const STATES = { idle: 'standby', connecting: 'starting', up: 'running', down: 'waiting' } as const;

/** One tunnel's definition, and its run if it is running. */
export class Tunnel {
  /** True from `start` until `stop`, even if the start failed. */
  isWanted = false;
  failure: string | undefined;
  private run: TunnelRun | undefined;

  constructor(
    private definition: Definition,
    private readonly services: TunnelServices,
  ) {}

  get isOn(): boolean {
    return this.run !== undefined;
  }

  /** Takes a reloaded definition. Returns false if the tunnel must be restarted instead. */
  adopt(definition: Definition): boolean {
    if (this.isWanted && !this.run) return false;
    if (!isDeepStrictEqual(definition.plan, this.definition.plan)) return false;
    this.definition = definition;
    return true;
  }

  /** Does not reject: a tunnel that cannot start keeps the reason in `failure`. */
  async start(): Promise<void> {
    const { name, plan, faults, notes } = this.definition;
    const { log, sessions } = this.services;
    this.isWanted = true;
    for (const note of notes) log.warn(note);
    try {
      if (!plan) throw new Error(faults.join('. '));
      const { startRun } = await import('./start.js');
      this.run = await startRun(plan, await sessions.lease(name, plan.session), this.services);
    } catch (error) {
      this.failure = describeError(error);
      log.error(`the tunnel ${name} cannot start`, error);
    }
  }

  async stop(): Promise<void> {
    const { run } = this;
    [this.run, this.failure, this.isWanted] = [undefined, undefined, false];
    await run?.stop();
  }

  status(): TunnelStatus {
    const { name, description, type, plan, faults, notes } = this.definition;
    const session = this.run?.lease.opened?.state();
    const failure = this.failure ?? (plan ? null : faults.join('. '));
    const offState = failure === null ? 'stopped' : 'failed';
    const reasons = session?.state === 'up' ? [] : [session?.message, session?.advice];
    return {
      name,
      description,
      type,
      state: this.run ? STATES[session?.state ?? 'idle'] : offState,
      message: failure ?? (reasons.filter(Boolean).join('; ') || null),
      local: plan ? formatAddress(plan.local) : null,
      targets: plan && 'targets' in plan ? plan.targets.map(formatAddress) : [],
      address: session?.host ?? null,
      connections: this.run?.connections ?? 0,
      notes,
    };
  }
}
