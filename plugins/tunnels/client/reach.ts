// Every way out of a client tunnel. All of them lead into I2P: no host is resolved or dialled here.
import { randomInt } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { formatAddress, hostScope, isI2pHost, printable, readMessage } from 'boojum/api';
import { withDeadline } from 'boojum/api';
import type { Endpoint, Login, ProxyPlan } from '../config/plans.js';
import { formatHead, Refusal, type Header } from '../http.js';
import type { Run } from '../run.js';
import * as socks from './socks.js';

const OUTPROXY_LIMIT_MS = 2 * 60_000;
const MAX_OUTPROXY_HEAD_BYTES = 16 * 1024;

export async function reach(run: Run, to: Endpoint, signal: AbortSignal): Promise<Duplex> {
  return run.hold(await run.lease.session().connect(to.host, signal, to.port));
}

/** Starts at a random one, and goes on to the next while they fail. */
export async function reachAny(
  run: Run,
  targets: readonly Endpoint[],
  signal: AbortSignal,
): Promise<Duplex> {
  const start = randomInt(targets.length);
  let failure: unknown;
  for (const target of [...targets.slice(start), ...targets.slice(0, start)]) {
    try {
      return await reach(run, target, signal);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

/** Throws unless a host outside I2P may be asked of one of them. */
export function assertOutproxy(host: string, outproxies: readonly Endpoint[]): void {
  if (/(^|\.)localhost\.?$/i.test(host) || ['loopback', 'local'].includes(hostScope(host))) {
    throw new Refusal(403, `${host} is a local address, which this proxy does not reach`);
  }
  if (outproxies.length === 0) {
    throw new Refusal(403, `${host} is not on I2P, and this tunnel has no outproxy in proxyList`);
  }
}

export function outproxyLogin({ outproxyLogin: login }: ProxyPlan): Header[] {
  if (!login) return [];
  const pair = Buffer.from(`${login.user}:${login.password}`);
  return [['Proxy-Authorization', `Basic ${pair.toString('base64')}`]];
}

function measureHead(bytes: Buffer): number | undefined {
  const end = bytes.subarray(0, MAX_OUTPROXY_HEAD_BYTES).indexOf('\r\n\r\n');
  if (end >= 0) return end + 4;
  if (bytes.length < MAX_OUTPROXY_HEAD_BYTES) return undefined;
  throw new Error(`the outproxy's answer is longer than ${MAX_OUTPROXY_HEAD_BYTES} bytes`);
}

async function askByConnect(stream: Duplex, to: Endpoint, login: Header[]): Promise<void> {
  const target = formatAddress(to);
  stream.write(formatHead(`CONNECT ${target} HTTP/1.1`, [['Host', target], ...login]));
  const [status = ''] = (await readMessage(stream, measureHead)).toString().split('\r');
  if (!/^HTTP\/1\.\d 2\d\d/.test(status)) {
    throw new Error(`the outproxy answered "${printable(status.slice(0, 80))}"`);
  }
}

async function askBySocks(stream: Duplex, to: Endpoint, login: Login | undefined): Promise<void> {
  async function step(message: Buffer, measure: (bytes: Buffer) => number | undefined) {
    stream.write(message);
    return (await readMessage(stream, measure))[1];
  }
  let result = await step(socks.writeGreeting(login !== undefined), () => 2);
  if (login && result === socks.Method.login) result = await step(socks.writeLogin(login), () => 2);
  if (result !== 0) throw new Error('the outproxy wants another user name or password');
  result = await step(socks.writeConnect(to), socks.measureRequest);
  if (result !== 0) throw new Error(`the outproxy cannot reach ${to.host}`);
}

/** A stream to whatever a proxy's client has named: on I2P directly, and else through an outproxy. */
export async function reachHost(
  run: Run,
  plan: ProxyPlan,
  to: Endpoint,
  signal: AbortSignal,
): Promise<Duplex> {
  if (isI2pHost(to.host)) return reach(run, to, signal);
  if (!/^[\w.:-]{1,255}$/.test(to.host)) throw new Refusal(400, 'that is not a host name');
  const outproxies = plan.streamOutproxies.get(to.port) ?? plan.streamOutproxies.get('default');
  assertOutproxy(to.host, outproxies ?? plan.targets);
  const stream = await reachAny(run, outproxies ?? plan.targets, signal);
  const asking =
    plan.outproxyType === 'socks'
      ? askBySocks(stream, to, plan.outproxyLogin)
      : askByConnect(stream, to, outproxyLogin(plan));
  try {
    await withDeadline(run.scheduler, OUTPROXY_LIMIT_MS, 'the outproxy does not answer', asking);
    return stream;
  } catch (error) {
    stream.destroy();
    throw error;
  }
}
