// No test here sends a multicast or asks a real gateway: the LAN is a stand-in, on loopback.
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { GatewayRefusal } from '../../../plugins/portmap/gateway.ts';
import { PortForwarder } from '../../../plugins/portmap/port-forwarder.ts';
import { natPmp, readReply } from '../../../plugins/portmap/nat-pmp.ts';
import { discover } from '../../../plugins/portmap/upnp/discovery.ts';
import { connectionServices, locationOf } from '../../../plugins/portmap/upnp/documents.ts';
import { ipAddress, transportFor } from '../../../plugins/snark/api/index.ts';
import { fakeTime, recordingLog } from '../../support/fake-clock.js';
import { testRouter } from '../../support/router.js';
import { httpServer } from '../../support/servers.js';
import { startService } from '../../support/service.js';

const { signal } = new AbortController();
const MINUTE = 60_000;
const never = (signal) =>
  new Promise((_resolve, reject) => signal.addEventListener('abort', () => reject(signal.reason)));

/** A method whose gateway notes each call. `overrides` may be changed later. */
function fakeMethod(name, calls, overrides = {}) {
  const usual = {
    discover: () => gateway,
    externalHost: () => '11.0.0.1',
    map: (_protocol, externalPort, seconds) => ({ externalPort, seconds }),
    unmap() {},
  };
  const noted =
    (action) =>
    async (...args) => {
      if (action !== 'externalHost')
        calls.push([name, action, ...args.filter((arg) => typeof arg === 'string')].join(' '));
      return (overrides[action] ?? usual[action])(...args);
    };
  const gateway = Object.fromEntries(Object.keys(usual).map((action) => [action, noted(action)]));
  return { name, discover: gateway.discover };
}

async function forward(pmp, upnp) {
  const { clock, scheduler } = fakeTime();
  const calls = [];
  const forwarder = new PortForwarder(6881, {
    findLan: async () => ({ gateway: '10.0.0.1', address: '10.0.0.2' }),
    methods: [fakeMethod('NAT-PMP', calls, pmp), fakeMethod('UPnP', calls, upnp)],
    leaseSeconds: 3600,
    scheduler,
    log: recordingLog(),
  });
  await clock.advance(1);
  return { clock, forwarder, calls };
}

const fail = (error) => () => Promise.reject(error);

describe('the keeper', () => {
  test('renews at half of what was granted, at least every ten minutes, and stays with its method', async () => {
    const upnp = { map: (_protocol, externalPort) => ({ externalPort, seconds: 60 }) };
    const { clock, calls } = await forward({ discover: fail(new Error('silence')) }, upnp);
    const RENEWAL = ['UPnP map TCP', 'UPnP map UDP'];
    expect(calls.splice(0)).toEqual(['NAT-PMP discover', 'UPnP discover', ...RENEWAL]);
    delete upnp.map;
    await clock.advance(29_000);
    expect(calls).toEqual([]);
    await clock.advance(1000 + 10 * MINUTE);
    expect(calls).toEqual([...RENEWAL, ...RENEWAL]);
  });

  test('gives both reasons, tries again, and never removes a mapping that was refused', async () => {
    const pmp = { discover: fail(new Error('silence')) };
    const { clock, forwarder, calls } = await forward(pmp, {
      map: fail(new GatewayRefusal('taken')),
    });
    expect(forwarder.status.message).toBe(
      'port 6881 is not forwarded: NAT-PMP: silence; UPnP: taken',
    );
    delete pmp.discover;
    await clock.advance(7000);
    expect(forwarder.status.state).toBe('mapped');
    calls.length = 0;
    await forwarder.stop(500);
    await clock.advance(60 * MINUTE);
    expect(calls).toEqual(['NAT-PMP unmap TCP', 'NAT-PMP unmap UDP']);
  });

  test('says why peers may still not get in', async () => {
    const behindNat = await forward({ externalHost: () => '100.64.0.9' });
    const moved = await forward({ map: () => ({ externalPort: 50_000, seconds: 60 }) });
    expect(behindNat.forwarder.status.message).toContain('the gateway is itself behind another');
    expect(moved.forwarder.status.message).toContain('from port 50000');
  });

  test('stops at once while it searches, and in its time if the gateway is silent', async () => {
    const searching = await forward({ discover: (_around, signal) => never(signal) });
    await searching.forwarder.stop(500);
    await searching.clock.advance(MINUTE);
    expect(searching.calls).toEqual(['NAT-PMP discover']);

    const { clock, forwarder } = await forward({
      unmap: (_protocol, _port, signal) => signal.aborted || never(signal),
    });
    let stopped = false;
    void forwarder.stop(500).then(() => (stopped = true));
    await clock.advance(501);
    expect(stopped).toBe(true);
  });
});

describe('NAT-PMP', () => {
  test('takes only a whole answer to its own request', () => {
    const request = Buffer.from('000200001ae11ae100000e10', 'hex');
    const reply = Buffer.from('00820000000000011ae11ae100000e10', 'hex');
    expect(readReply(request, reply)).toBe(reply);
    fc.assert(
      fc.property(
        fc.nat(15),
        fc.constantFrom(0, 1, 8, 9),
        fc.integer({ min: 1, max: 255 }),
        (length, at, flip) => {
          expect(readReply(request, reply.subarray(0, length))).toBeUndefined();
          expect(
            readReply(request, Buffer.from(reply).fill(reply[at] ^ flip, at, at + 1)),
          ).toBeUndefined();
        },
      ),
    );
  });

  test('asks a silent gateway four times, at doubling intervals', async () => {
    const { clock, scheduler } = fakeTime();
    const times = [];
    const transport = {
      openDatagrams: async () => ({ send: () => times.push(clock.now()), close() {} }),
    };
    const outcome = natPmp
      .discover({ lan: { gateway: '10.0.0.1' }, transport, scheduler }, signal)
      .catch(String);
    await clock.advance(MINUTE);
    expect([await outcome, times]).toEqual([
      'Error: 10.0.0.1 does not answer',
      [0, 250, 750, 1750],
    ]);
  });
});

describe('UPnP', () => {
  const TYPE = 'urn:schemas-upnp-org:service:WANIPConnection:1';
  const service = (url) =>
    `<service><serviceType>${TYPE}</serviceType><controlURL>${url}</controlURL></service>`;
  const answerFor = (url) => Buffer.from(`HTTP/1.1 200 OK\r\nLocation: ${url}\r\n\r\n`);

  test("a device's URLs lead only to that device", () => {
    const location = new URL('http://10.0.0.1:5000/igd/root.xml');
    const tricks = [
      '//10.0.0.2/',
      'http://10.0.0.1@10.0.0.2/',
      'https://10.0.0.1/',
      '\\\\10.0.0.2\\a',
    ];
    const urls = fc.oneof(fc.webUrl(), fc.constantFrom(...tricks));
    fc.assert(
      fc.property(urls, (url) => {
        expect(locationOf(answerFor(url), '10.0.0.1')).toBeUndefined();
        const xml = `<URLBase>${url}</URLBase>${service(url)}${service(' ctl?a&amp;b\n')}`;
        expect(connectionServices(xml, location).map(({ control }) => control.href)).toEqual([
          'http://10.0.0.1:5000/igd/ctl?a&b',
        ]);
      }),
    );
  });

  /** Searches a LAN on which one device answers, and serves HTTP by `answer`. */
  async function find(answer, { gateway = '127.0.0.1', isNeighbour = true } = {}) {
    const { clock, scheduler } = fakeTime();
    const [device, router] = [await httpServer(answer), await testRouter({ only: ['net'] })];
    let searching = true;
    const lan = {
      gateway,
      address: '127.0.0.2',
      isNeighbour: () => isNeighbour,
      search: async (_group, receive) => ({
        send: () => receive(answerFor(`${device.url}/root.xml`), ipAddress('127.0.0.1', 1900)),
        dispose: () => void (searching = false),
      }),
    };
    const found = discover(
      { lan, scheduler, transport: transportFor(router.extensions, 'ip') },
      signal,
    );
    found.catch(() => {});
    await clock.until(() => !searching, 5000);
    return found;
  }

  test('uses the line that has an address, and a permanent lease where no other is given', async () => {
    const leases = [];
    const gateway = await find(
      async (request, response) => {
        if (request.method === 'GET') return service('/idle') + service('/live');
        const [, lease] = /Duration>(\d+)/.exec(await text(request)) ?? [];
        if (!lease)
          return `<NewExternalIPAddress>${request.url === '/live' ? '11.0.0.1' : '0.0.0.0'}</NewExternalIPAddress>`;
        leases.push(`${request.url} ${lease}`);
        response.statusCode = lease === '0' ? 200 : 500;
        return '<e:errorCode>725</e:errorCode>';
      },
      { gateway: '127.0.0.9' },
    );
    await gateway.map('TCP', 6881, 3600, signal);
    expect(leases).toEqual(['/live 3600', '/live 0']);
  });

  test('follows no redirect, reads no endless reply, and hears no stranger', async () => {
    const other = await httpServer(() => service('/'));
    const redirect = (_request, response) =>
      void response.writeHead(302, { Location: other.url }).end();
    await expect(find(redirect)).rejects.toThrow('offers no port forwarding');
    expect(other.requests).toEqual([]);
    await expect(find(() => service('/').padEnd(300_000))).rejects.toThrow('its reply is over 256');
    await expect(find(() => service('/'), { isNeighbour: false })).rejects.toThrow(
      'no device answers',
    );
  });
});

test('it is off under a loopback-only net.allow, and says so', async () => {
  expect(await (await startService()).api('GET', '/portmap')).toMatchObject({
    state: 'off',
    message: 'port mapping is off, since net.allow is loopback only',
  });
});
