import type { Socket } from 'node:net';
import { failure, formatAddress } from 'boojum/api';
import { httpProxy } from './client/http-proxy.js';
import { reachAny } from './client/reach.js';
import { socksProxy } from './client/socks-proxy.js';
import type { ClientPlan, Plan, ProxyPlan } from './config/plans.js';
import { closeSignal, Run } from './run.js';
import { serve } from './server/server.js';
import type { Lease } from './sessions.js';

type Around = ConstructorParameters<typeof Run>[1];

function clientOf(
  plan: ClientPlan | ProxyPlan,
  run: Run,
): (socket: Socket) => void | Promise<void> {
  if (plan.type === 'sockstunnel') return socksProxy(plan, run);
  if (plan.type !== 'client') return httpProxy(plan, run);
  return async (socket) => run.join(await reachAny(run, plan.targets, closeSignal(socket)), socket);
}

async function listen(plan: ClientPlan | ProxyPlan, run: Run): Promise<void> {
  const handle = clientOf(plan, run);
  const server = await run.sockets
    .listen(plan.local.host, plan.local.port, (socket) => run.admit(socket, () => handle(socket)))
    .catch((error: unknown) => {
      throw failure(`cannot listen on ${formatAddress(plan.local)}`, error);
    });
  run.stopped.addEventListener('abort', () => server.close());
  if (!plan.delayOpen) run.lease.session();
}

/** Takes over the lease, and gives it up if the tunnel cannot start. */
export async function startRun(plan: Plan, lease: Lease, around: Around): Promise<Run> {
  const run = new Run(lease, around);
  try {
    if ('admission' in plan) serve(plan, run);
    else await listen(plan, run);
    return run;
  } catch (error) {
    await run.stop();
    throw error;
  }
}
