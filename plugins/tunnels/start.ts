import type { Socket } from 'node:net';
import { failure, formatAddress } from 'boojum/api';
import { httpProxy } from './client/http-proxy.js';
import { connectToAny } from './client/connect.js';
import { socksProxy } from './client/socks-proxy.js';
import type { ClientPlan, Plan, ProxyPlan } from './config/plans.js';
import { closeSignal, TunnelRun, type TunnelServices } from './run.js';
import { serve } from './server/server.js';
import type { SessionLease } from './sessions.js';

function clientOf(
  plan: ClientPlan | ProxyPlan,
  run: TunnelRun,
): (socket: Socket) => void | Promise<void> {
  if (plan.type === 'sockstunnel') return socksProxy(plan, run);
  if (plan.type !== 'client') return httpProxy(plan, run);
  return async (socket) =>
    run.join(await connectToAny(run, plan.targets, closeSignal(socket)), socket);
}

async function listen(plan: ClientPlan | ProxyPlan, run: TunnelRun): Promise<void> {
  const handle = clientOf(plan, run);
  const server = await run.sockets
    .listen(plan.local.host, plan.local.port, (socket) => run.admit(socket, () => handle(socket)))
    .catch((error: unknown) => {
      throw failure(`cannot listen on ${formatAddress(plan.local)}`, error);
    });
  run.stopped.addEventListener('abort', () => server.close());
  if (!plan.delayOpen) run.lease.session();
}

/** The run takes over the lease, which is released if the tunnel cannot start. */
export async function startRun(
  plan: Plan,
  lease: SessionLease,
  services: TunnelServices,
): Promise<TunnelRun> {
  const run = new TunnelRun(lease, services);
  try {
    if ('admission' in plan) serve(plan, run);
    else await listen(plan, run);
    return run;
  } catch (error) {
    await run.stop();
    throw error;
  }
}
