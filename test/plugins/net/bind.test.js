import { createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { AllowList } from '../../../plugins/net/allow-list.ts';
import { Binding } from '../../../plugins/net/bind/binding.ts';
import { inSubnet, parseBindTarget } from '../../../plugins/net/bind/interfaces.ts';
import { defaultGateway } from '../../../plugins/net/lan.ts';
import { parseNameServers } from '../../../plugins/net/names.ts';
import { ipAddress, parseAddress, transportFor } from '../../../plugins/snark/api/index.ts';
import { fakeTime, recordingLog } from '../../support/fake-clock.js';
import { until } from '../../support/process.js';
import { testRouter } from '../../support/router.js';
import { listening } from '../../support/servers.js';
import { socksServer } from '../../support/socks-server.js';

const { signal } = new AbortController();
const at = (...cidrs) => cidrs.map((cidr) => ({ address: cidr.split('/')[0], cidr }));
const [ETH, VPN] = ['192.168.1.5', '10.8.0.2'];

/** `routes` lists `[subnet, source]`, the first that fits being taken. */
async function machine(changes = {}) {
  const { clock, scheduler } = fakeTime();
  const world = {
    interfaces: {
      lo: at('127.0.0.1/8'),
      eth0: at(`${ETH}/24`),
      wg0: at(`${VPN}/32`, 'fe80::2/64'),
    },
    routes: [
      ['192.168.1.0/24', ETH],
      ['11.0.0.1/32', ETH],
      ['0.0.0.0/0', VPN],
    ],
    ruleDevice: 'eth0',
    tentative: [],
    changes: 0,
    ...changes,
  };
  const binding = new Binding(
    'wg0',
    { allow: new AllowList(''), scheduler, log: recordingLog() },
    {
      networkInterfaces: () => world.interfaces,
      defaultSource: (host) => world.routes.find(([subnet]) => inSubnet(host, subnet))?.[1],
      canBind: (address) => !world.tentative.includes(address),
      deviceFrom: async () => world.ruleDevice,
    },
  );
  await binding.start();
  binding.onChange(() => world.changes++);
  return { clock, world, binding };
}

describe('a binding', () => {
  test("reaches only what is routed through it: not the LAN, the VPN's own server or IPv6", async () => {
    const { binding } = await machine();
    expect(
      ['11.0.0.2', '11.0.0.1', '192.168.1.1', '2001:db8::5'].map((host) => binding.refusal(host)),
    ).toEqual([
      undefined,
      'the route to 11.0.0.1 is not through wg0 (net.bind)',
      'the route to 192.168.1.1 is not through wg0 (net.bind)',
      'wg0 (net.bind) has no IPv6 address',
    ]);
  });

  test('refuses a dial as soon as its route goes, and is down by the next check', async () => {
    const { clock, world, binding } = await machine();
    expect(binding.permits('11.0.0.2')).toBe(true);
    world.routes = [['0.0.0.0/0', ETH]];
    expect(binding.refusal('11.0.0.2')).toContain('not through wg0');
    await clock.advance(250);
    expect([binding.permits('11.0.0.2'), binding.addresses, world.changes]).toEqual([false, [], 1]);
    expect(binding.state()).toMatchObject({
      state: 'down',
      advice: expect.stringContaining(`rule for ${VPN}`),
    });
  });

  test('follows a routing rule for its address, and its loss', async () => {
    const { clock, world, binding } = await machine({
      routes: [['0.0.0.0/0', ETH]],
      ruleDevice: 'wg0',
    });
    expect(['11.0.0.2', '192.168.1.1', '127.0.0.1'].map((host) => binding.permits(host))).toEqual([
      true,
      false,
      false,
    ]);
    world.ruleDevice = undefined;
    await clock.advance(2000);
    expect(binding.state().state).toBe('down');
  });

  test('takes an IPv6 address once it is usable, and keeps it when another appears', async () => {
    const { clock, world, binding } = await machine({ tentative: ['fd00::2'] });
    world.interfaces.wg0.push(...at('fd00::2/64'));
    await clock.advance(1000);
    expect(binding.addresses).toEqual([VPN]);
    world.tentative = [];
    await clock.advance(250);
    world.interfaces.wg0.unshift(...at('fd00::3/64'));
    await clock.advance(1000);
    expect([binding.addresses, world.changes]).toEqual([[VPN, 'fd00::2'], 1]);
  });
});

describe('the transport', () => {
  const bound = async (set) =>
    transportFor((await testRouter({ only: ['net'], set })).extensions, 'ip');

  test('dials from the bound address', async () => {
    const sources = [];
    const server = await listening(
      createServer((socket) => sources.push(socket.end().remoteAddress)),
    );
    const transport = await bound({ 'net.bind': '127.0.0.7' });
    await transport.openStream(parseAddress(server), signal);
    await until('the connection', () => sources.length > 0);
    expect([sources, transport.state().host]).toEqual([['127.0.0.7'], '127.0.0.7']);
  });

  test('starts without its interface, has its ports, and does not use even a proxy on this machine', async () => {
    const proxy = await socksServer();
    const transport = await bound({ 'net.bind': 'absent0', 'net.proxy': proxy.url });
    expect((await transport.listen(0, () => {})).port).toBeGreaterThan(0);
    await expect(transport.dial(ipAddress('127.0.0.1', 1), signal)).rejects.toThrow(
      'absent0 (net.bind) is down',
    );
    expect(proxy.requests).toEqual([]);
  });
});

test.each(['10.0.0.0/8', 'a,b', '10.8.0', '0.0.0.0', '::', 'fe80::1', '10.0.0.1:80'])(
  'net.bind refuses %s',
  (text) => {
    expect(() => parseBindTarget(text)).toThrow('give one interface');
  },
);

test('net.dns takes addresses, with or without a port', () => {
  const servers = parseNameServers('10.8.0.1, fd00::1 [fd00::2]:5353').map(({ host, port }) => [
    host,
    port,
  ]);
  expect(servers).toEqual([
    ['10.8.0.1', 53],
    ['fd00::1', 53],
    ['fd00::2', 5353],
  ]);
  expect(() => parseNameServers('dns.example')).toThrow('is not an address');
});

test("the gateway is that of the device's best default route", () => {
  const table = [
    'Iface Destination Gateway Flags RefCnt Use Metric Mask',
    'wlan0 00000000 0102A8C0 0003 0 0 1 00000000',
    'eth0 00000000 0201A8C0 0003 0 0 600 00000000',
    'eth0 00000000 0101A8C0 0003 0 0 100 00000000',
    'wg0 00000000 00000000 0001 0 0 0 00000000',
  ].join('\n');
  expect(['eth0', 'wg0'].map((device) => defaultGateway(table, device))).toEqual([
    '192.168.1.1',
    undefined,
  ]);
});
