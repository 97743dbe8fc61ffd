import { createHash } from 'node:crypto';
import { duplexPair } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as socks from '../../../plugins/net/proxy/socks-messages.ts';
import { ProxyAuth } from '../../../plugins/tunnels/client/proxy-auth.ts';
import { socksProxy } from '../../../plugins/tunnels/client/socks-proxy.ts';
import { measureGreeting, socks4Target } from '../../../plugins/tunnels/client/socks.ts';
import { forward, httpService } from '../../../plugins/tunnels/http.ts';
import { TunnelRun } from '../../../plugins/tunnels/run.ts';
import { quotas } from '../../../plugins/tunnels/server/quota.ts';
import { fakeTime, recordingLog } from '../../support/fake-clock.js';

describe('quotas', () => {
  const limit = { max: 2, periodMs: 100, banMs: 1000, isTotal: false };

  it('ban for the whole ban, however often the caller knocks', () => {
    const may = quotas([limit]);
    const times = [0, 1, 100, 101, 102, 500, 1101, 1102];
    expect(times.filter((now) => may('a', now))).toEqual([0, 1, 100, 101, 1102]);
  });

  it('never let one caller use more of the total than its own share', () => {
    fc.assert(
      fc.property(fc.array(fc.constantFrom('a', 'b', 'c')), (callers) => {
        const may = quotas([{ ...limit, max: 5, isTotal: true }, limit]);
        const passed = callers.filter((caller) => may(caller, 0));
        const shares = callers.filter(
          (caller, at) => callers.slice(0, at).filter((other) => other === caller).length < 2,
        );
        expect(passed).toEqual(shares.slice(0, 5));
      }),
    );
  });
});

it('measures a SOCKS message alike, wherever it is cut', () => {
  const host = fc.stringMatching(/^[a-z.]{1,255}$/);
  fc.assert(
    fc.property(host, fc.nat(0xffff), fc.nat(300), fc.uint8Array(), (name, port, cut, more) => {
      const portBytes = Buffer.of(port >> 8, port & 0xff);
      const four = [Buffer.of(4, 1), portBytes, Buffer.from(`\0\0\0\x01me\0${name}\0`)];
      const five = [Buffer.of(5, 1, 0, 3, Buffer.byteLength(name)), Buffer.from(name), portBytes];
      for (const [parts, measure, target] of [
        [four, measureGreeting, socks4Target],
        [five, socks.measure, socks.unpackAddress],
      ]) {
        const message = Buffer.concat(parts);
        expect([undefined, message.length]).toContain(measure(message.subarray(0, cut + 1)));
        expect(measure(Buffer.concat([message, more]))).toBe(message.length);
        expect(target(message)).toEqual({ host: name, port });
      }
    }),
  );
});

it('takes a digest once, and for its own URL alone', () => {
  const md5 = (text) => createHash('md5').update(text).digest('hex');
  const accounts = new Map([['me', { password: 'pw' }]]);
  const auth = new ProxyAuth({ scheme: 'digest', realm: 'r', accounts });
  function challengeFor(url, header) {
    try {
      return auth.authenticate({ method: 'GET', url, headers: { 'proxy-authorization': header } });
    } catch (error) {
      return error.headers.at(-1)[1];
    }
  }
  const [, nonce] = /nonce="(.*?)"/.exec(challengeFor('http://a.i2p/x'));
  const response = md5(`${md5('me:r:pw')}:${nonce}:00000001:c:auth:${md5('GET:/x')}`);
  const header = `Digest username="me", nonce="${nonce}", uri="/x", nc=00000001, cnonce="c", response="${response}"`;
  expect(challengeFor('http://a.i2p/y', header)).toMatch(/MD5$/);
  expect(challengeFor('http://a.i2p/x', header)).toBeUndefined();
  expect(challengeFor('http://a.i2p/x', header)).toMatch(/stale=true$/);
});

describe('limits', () => {
  function running() {
    const { clock, scheduler } = fakeTime();
    return { clock, run: new TunnelRun(undefined, { scheduler, log: recordingLog() }) };
  }

  it.each([
    ['HTTP', (run) => httpService(run, {}), 'GET / HT'],
    ['SOCKS', (run) => socksProxy({}, run), '\x05'],
  ])('end a caller that takes a minute over its %s greeting', async (_, service, start) => {
    const { clock, run } = running();
    const [near, far] = duplexPair();
    run.admit(far, () => service(run)(far));
    near.write(start);
    await clock.advance(59_999);
    expect(run.connections).toBe(1);
    await clock.advance(1);
    expect(run.connections).toBe(0);
  });

  it('give up on a server that is silent for five minutes', async () => {
    const { clock, run } = running();
    const [near, far] = duplexPair();
    const way = { path: '/', headers: [], connect: async () => duplexPair()[0] };
    httpService(run, { request: (request, response) => forward(run, request, response, way) })(far);
    near.write('GET / HTTP/1.1\r\n\r\n');
    await clock.advance(299_999);
    expect(near.read()).toBeNull();
    await clock.advance(1);
    expect(String(near.read())).toMatch(/^HTTP\/1.1 504/);
  });

  it('stop reading from a caller that piles up requests', async () => {
    const { clock, run } = running();
    const [near, far] = duplexPair();
    let handled = 0;
    httpService(run, { request: async () => handled++ })(far);
    for (let count = 0; count < 100; count++) near.write('GET / HTTP/1.1\r\n\r\n'.repeat(100));
    await clock.advance(1);
    expect(handled).toBe(1);
    expect(near.writableLength).toBeGreaterThan(100_000);
  });

  it('close the connections past the 512th', () => {
    const { run } = running();
    const sockets = Array.from({ length: 513 }, () => duplexPair()[0]);
    for (const socket of sockets) run.admit(socket, () => {});
    expect(sockets.filter(({ destroyed }) => destroyed)).toEqual([sockets[512]]);
  });
});
