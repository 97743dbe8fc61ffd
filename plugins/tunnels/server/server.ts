import type { Socket } from 'node:net';
import { describeError, formatAddress, type SamStream } from 'boojum/api';
import type { ServerPlan } from '../config/plans.js';
import { closeSignal, type TunnelRun } from '../run.js';
import { httpServer } from './http-server.js';
import { quotas } from './quota.js';

/** Connects each incoming stream that passes the access rules to the local server. */
export function serve(plan: ServerPlan, run: TunnelRun): void {
  const { allowed, denied, limits, maxStreams } = plan.admission;
  const isWithinLimits = quotas(limits);
  let lastWarning = '';

  async function connect({ port, socket }: SamStream): Promise<Socket> {
    const target = plan.localByPort.get(port) ?? plan.local;
    try {
      const local = await run.sockets.connect(target.host, target.port, closeSignal(socket));
      lastWarning = '';
      return run.track(local);
    } catch (error) {
      const warning = `cannot reach ${formatAddress(target)}: ${describeError(error)}`;
      if (warning !== lastWarning && !socket.destroyed) run.log.warn(warning);
      lastWarning = warning;
      throw error;
    }
  }
  const handle = plan.http
    ? httpServer(plan.http, run, connect)
    : async (stream: SamStream) => run.join(stream.socket, await connect(stream));

  run.lease.session().accept((stream) => {
    const { b32 } = stream.peer;
    const isAllowed = (allowed?.has(b32) ?? true) && !denied.has(b32);
    if (isAllowed && isWithinLimits(b32, run.scheduler.now())) {
      run.admit(stream.socket, () => handle(stream), maxStreams);
    } else {
      stream.socket.destroy();
    }
  });
}
