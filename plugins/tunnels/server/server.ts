import type { Socket } from 'node:net';
import { describeError, formatAddress, type SamStream } from 'boojum/api';
import type { ServerPlan } from '../config/plans.js';
import { closeSignal, type Run } from '../run.js';
import { httpServer } from './http-server.js';
import { quotas } from './quota.js';

/** Hands the streams that are admitted to the local target. */
export function serve(plan: ServerPlan, run: Run): void {
  const { allowed, denied, limits, maxStreams } = plan.admission;
  const isWithinLimits = quotas(limits);
  let lastComplaint = '';

  async function connect({ port, socket }: SamStream): Promise<Socket> {
    const target = plan.localByPort.get(port) ?? plan.local;
    try {
      const local = await run.sockets.connect(target.host, target.port, closeSignal(socket));
      lastComplaint = '';
      return run.hold(local);
    } catch (error) {
      const complaint = `cannot reach ${formatAddress(target)}: ${describeError(error)}`;
      if (complaint !== lastComplaint && !socket.destroyed) run.log.warn(complaint);
      lastComplaint = complaint;
      throw error;
    }
  }
  const handle = plan.http
    ? httpServer(plan.http, run, connect)
    : async (stream: SamStream) => run.join(stream.socket, await connect(stream));

  run.lease.session().accept((stream) => {
    const { b32 } = stream.peer;
    const isWelcome = (allowed?.has(b32) ?? true) && !denied.has(b32);
    if (isWelcome && isWithinLimits(b32, run.scheduler.now())) {
      run.admit(stream.socket, () => handle(stream), maxStreams);
    } else {
      stream.socket.destroy();
    }
  });
}
