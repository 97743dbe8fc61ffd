// A client tunnel's outgoing connections. All go into I2P: no host is resolved or dialled here.
import { randomInt } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { formatAddress, hostScope, isI2pHost, printable, readMessage } from 'boojum/api';
import { withDeadline } from 'boojum/api';
import type { HostPort, Login, ProxyPlan } from '../config/plans.js';
import { formatHead, Rejection, type Header } from '../http.js';
import type { TunnelRun } from '../run.js';
import * as socks from './socks.js';

const OUTPROXY_LIMIT_MS = 2 * 60_000;
const MAX_OUTPROXY_HEAD_BYTES = 16 * 1024;

export async function connectOnI2p(
  run: TunnelRun,
  to: HostPort,
  signal: AbortSignal,
): Promise<Duplex> {
  return run.track(await run.lease.session().connect(to.host, signal, to.port));
}

/** Tries the targets in turn, starting at a random one, until one connects. */
export async function connectToAny(
  run: TunnelRun,
  targets: readonly HostPort[],
  signal: AbortSignal,
): Promise<Duplex> {
  const start = randomInt(targets.length);
  let failure: unknown;
  for (const target of [...targets.slice(start), ...targets.slice(0, start)]) {
    try {
      return await connectOnI2p(run, target, signal);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

/** Throws unless there is an outproxy, and the host is one that it may be asked for. */
export function assertOutproxy(host: string, outproxies: readonly HostPort[]): void {
  if (/(^|\.)localhost\.?$/i.test(host) || ['loopback', 'local'].includes(hostScope(host))) {
    throw new Rejection(403, `${host} is a local address, which this proxy does not reach`);
  }
  if (outproxies.length === 0) {
    throw new Rejection(403, `${host} is not on I2P, and this tunnel has no outproxy in proxyList`);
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

async function askByConnect(stream: Duplex, to: HostPort, login: Header[]): Promise<void> {
  const target = formatAddress(to);
  stream.write(formatHead(`CONNECT ${target} HTTP/1.1`, [['Host', target], ...login]));
  const [status = ''] = (await readMessage(stream, measureHead)).toString().split('\r');
  if (!/^HTTP\/1\.\d 2\d\d/.test(status)) {
    throw new Error(`the outproxy answered "${printable(status.slice(0, 80))}"`);
  }
}

async function askBySocks(stream: Duplex, to: HostPort, login: Login | undefined): Promise<void> {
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

/** Connects to the host that a proxy's client named, through an outproxy if it is outside I2P. */
export async function connectToHost(
  run: TunnelRun,
  plan: ProxyPlan,
  to: HostPort,
  signal: AbortSignal,
): Promise<Duplex> {
  if (isI2pHost(to.host)) return connectOnI2p(run, to, signal);
  if (!/^[\w.:-]{1,255}$/.test(to.host)) throw new Rejection(400, 'that is not a host name');
  const outproxies = plan.streamOutproxies.get(to.port) ?? plan.streamOutproxies.get('default');
  assertOutproxy(to.host, outproxies ?? plan.targets);
  const stream = await connectToAny(run, outproxies ?? plan.targets, signal);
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
