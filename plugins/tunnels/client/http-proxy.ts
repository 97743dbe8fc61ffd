// The httpclient and connectclient tunnels.
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { isI2pHost, isPort } from 'boojum/api';
import type { BrowsingPlan, HostPort, ProxyPlan } from '../config/plans.js';
import { forward, httpService, passedHeaders, Rejection, type Header } from '../http.js';
import { closeSignal, type TunnelRun } from '../run.js';
import { ProxyAuth } from './proxy-auth.js';
import { assertOutproxy, outproxyLogin, connectOnI2p, connectToAny } from './connect.js';
import { connectToHost } from './connect.js';

/** Every I2P proxy sends this user agent, so it does not set us apart. */
const I2P_AGENT = 'MYOB/6.66 (AN/ON)';
const OUTSIDE_AGENT =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0) Gecko/20100101 Firefox/128.0';

function isIdentifying(name: string, plan: BrowsingPlan): boolean {
  if (/^accept-(?!encoding$)/.test(name)) return !plan.sendAccept;
  if (/^(user-agent|sec-ch-.*)$/.test(name)) return !plan.sendUserAgent;
  if (name === 'referer') return !plan.sendReferer;
  if (name === 'via') return !plan.sendVia;
  return /^(from|forwarded|x-forwarded-.*|x-real-ip)$/.test(name);
}

function browserHeaders(request: IncomingMessage, plan: BrowsingPlan, agent: string): Header[] {
  const passed = passedHeaders(request, (name) => name === 'host' || isIdentifying(name, plan));
  return plan.sendUserAgent ? passed : [...passed, ['User-Agent', agent]];
}

/** `host:port` or `[v6]:port`. Case is kept, since a host may be a destination in base64. */
function parseAuthority(text: string, defaultPort?: number): HostPort {
  const [, v6, name, digits] = /^(?:\[([\da-f:.]+)\]|([\w.~=-]+))(?::(\d+))?$/i.exec(text) ?? [];
  const [host, port] = [v6 ?? name, digits === undefined ? defaultPort : Number(digits)];
  if (host === undefined || !isPort(port)) throw new Rejection(400, 'that is not a host and port');
  return { host, port };
}

export function httpProxy(plan: ProxyPlan, run: TunnelRun): (socket: Duplex) => void {
  const { browsing } = plan;
  const auth = plan.authPlan && new ProxyAuth(plan.authPlan);
  const serve = httpService<undefined>(run, {
    async connect(request, socket) {
      auth?.authenticate(request);
      const target = parseAuthority(request.url ?? '');
      if (browsing && !browsing.allowInternalSSL && isI2pHost(target.host)) {
        const advice = 'set option.i2ptunnel.httpclient.allowInternalSSL=true';
        throw new Rejection(
          403,
          `headers cannot be filtered inside CONNECT; to allow it, ${advice}`,
        );
      }
      const stream = await connectToHost(run, plan, target, closeSignal(socket));
      socket.write('HTTP/1.1 200 Connection established\r\n\r\n');
      run.join(stream, socket);
    },

    async request(request, response) {
      if (!browsing)
        throw new Rejection(405, 'this proxy takes only CONNECT', [['Allow', 'CONNECT']]);
      auth?.authenticate(request);
      const [, authority, rest = ''] =
        /^http:\/\/(?:[^/?@]*@)?([^/?]*)\/?(.*)$/i.exec(request.url ?? '') ?? [];
      if (authority === undefined)
        throw new Rejection(400, 'this is a proxy: ask for an http:// URL');
      const { host, port } = parseAuthority(authority, 80);
      const signal = closeSignal(response);
      if (isI2pHost(host)) {
        // The b32 name is sent as the Host, since a name that only we use could identify us.
        const name = /\.b32\.i2p$/i.test(host)
          ? host.toLowerCase()
          : (await run.lease.session().lookUp(host, signal)).b32;
        return forward(run, request, response, {
          path: `/${rest}`,
          headers: [['Host', name], ...browserHeaders(request, browsing, I2P_AGENT)],
          drop: () => false,
          connect: () => connectOnI2p(run, { host: name, port }, signal),
        });
      }
      assertOutproxy(host, plan.targets);
      const passed = browserHeaders(request, browsing, OUTSIDE_AGENT);
      return forward(run, request, response, {
        path: `http://${authority}/${rest}`,
        headers: [['Host', authority], ...passed, ...outproxyLogin(plan)],
        drop: () => false,
        connect: () => connectToAny(run, plan.targets, signal),
      });
    },
  });
  return (socket) => serve(socket, undefined);
}
