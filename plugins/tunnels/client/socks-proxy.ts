import type { Duplex } from 'node:stream';
import { describeError, readMessage } from 'boojum/api';
import type { HostPort, ProxyPlan } from '../config/plans.js';
import { Rejection } from '../http.js';
import { closeSignal, finish, GREETING_LIMIT_MS, type TunnelRun } from '../run.js';
import { acceptsLogin } from './proxy-auth.js';
import { connectToHost } from './connect.js';
import * as socks from './socks.js';

const RESULTS = { done: 0, notAllowed: 2, unreachable: 4, unsupported: 7 };

interface SocksRequest {
  command: number | undefined;
  target: HostPort;
  reply(result: number): Buffer;
}

/** Resolves to the client's request, or to the reply with which to refuse the client. */
async function greet(socket: Duplex, { authPlan }: ProxyPlan): Promise<SocksRequest | Buffer> {
  const greeting = await readMessage(socket, socks.measureGreeting);
  if (greeting[0] === 4) {
    // SOCKS 4 has no password.
    if (authPlan) return socks.writeReply4(RESULTS.notAllowed);
    return { command: greeting[1], target: socks.socks4Target(greeting), reply: socks.writeReply4 };
  }
  const usable = authPlan ? [socks.Method.login] : [socks.Method.none, socks.Method.login];
  const method = usable.find((each) => greeting.includes(each, 2));
  if (method === undefined) return Buffer.of(5, socks.Method.unacceptable);
  socket.write(Buffer.of(5, method));
  if (method === socks.Method.login) {
    const login = socks.loginOf(await readMessage(socket, socks.measureLogin));
    if (authPlan && !acceptsLogin(authPlan, login)) return Buffer.of(1, 1);
    socket.write(Buffer.of(1, 0));
  }
  const request = await readMessage(socket, socks.measureRequest);
  return { command: request[1], target: socks.socks5Target(request), reply: socks.writeReply5 };
}

export function socksProxy(plan: ProxyPlan, run: TunnelRun): (socket: Duplex) => Promise<void> {
  async function serve(socket: Duplex, request: SocksRequest): Promise<void> {
    try {
      const stream = await connectToHost(run, plan, request.target, closeSignal(socket));
      socket.write(request.reply(RESULTS.done));
      run.join(stream, socket);
    } catch (error) {
      run.log.debug(`a SOCKS request failed: ${describeError(error)}`);
      const result = error instanceof Rejection ? RESULTS.notAllowed : RESULTS.unreachable;
      finish(socket, request.reply(result));
    }
  }
  return async (socket) => {
    const limit = run.scheduler.after(GREETING_LIMIT_MS, () => void socket.destroy());
    const request = await greet(socket, plan).finally(() => limit.cancel());
    if (Buffer.isBuffer(request)) finish(socket, request);
    else if (request.command === socks.CONNECT) await serve(socket, request);
    else finish(socket, request.reply(RESULTS.unsupported));
  };
}
