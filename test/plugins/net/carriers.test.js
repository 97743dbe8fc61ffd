import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { ipAddress, transportFor } from '../../../plugins/snark/api/index.ts';
import { runBoojum } from '../../support/boojum.js';
import { MiB, seededBytes, tempDir } from '../../support/data.js';
import { needs } from '../../support/needs.js';
import { freePort } from '../../support/ports.js';
import { onCleanup, until } from '../../support/process.js';
import { testRouter } from '../../support/router.js';
import { reader } from '../../support/utp-world.js';

const { signal } = new AbortController();
const USING = { both: {}, tcp: { 'net.utp': 'false' }, utp: { 'net.tcp': 'false' } };

async function host(protocols, port) {
  const router = await testRouter({ only: ['net'], set: USING[protocols] });
  const [transport, accepted] = [transportFor(router.extensions, 'ip'), []];
  const dial = (to, name = '127.0.0.1') => transport.dial(ipAddress(name, to.port), signal);
  if (port === undefined) return { router, dial };
  const listener = await transport.listen(port, (connection) => accepted.push(connection));
  onCleanup(() => listener.dispose());
  return { router, transport, dial, accepted, port: listener.port };
}

test.for([
  ['both', 'tcp', 'tcp', '127.0.0.1'],
  ['both', 'utp', 'utp', 'localhost'],
  ['tcp', 'both', 'tcp', '127.0.0.1'],
  ['utp', 'both', 'utp', '127.0.0.1'],
  ['utp', 'utp', 'utp', '::1'],
])('%s dials %s by %s, at %s', async ([ours, theirs, protocol, name], context) => {
  if (name === '::1') needs(context, 'ipv6');
  const [caller, callee, data] = [await host(ours), await host(theirs, 0), seededBytes(MiB)];
  const dialled = await caller.dial(callee, name);
  const ends = [dialled, await until('the accept', () => callee.accepted[0])];
  const heard = ends.map((end) => reader(end));
  for (const end of ends) end.write(data);
  await until('the data', () => heard.every((each) => each.bytes().equals(data)));
  expect([dialled, ...callee.accepted].map((end) => end.protocol)).toEqual([protocol, protocol]);
  await caller.router.stopPlugin('net');
  await until('both ends to close', () => heard.every(({ closed }) => closed));
});

test('a protocol that is off is neither accepted nor dialled', async () => {
  const [tcp, utp] = [await host('tcp', await freePort()), await host('utp', await freePort())];
  await expect(tcp.dial(utp)).rejects.toThrow('ECONNREFUSED');
  const patience = AbortSignal.timeout(300);
  await expect(utp.transport.dial(ipAddress('127.0.0.1', tcp.port), patience)).rejects.toThrow();
  expect([tcp.accepted, utp.accepted]).toEqual([[], []]);
});

test('uTP calls from the port that listens, and shares it', async () => {
  const [a, b, others] = [await host('utp', 0), await host('both', 0), []];
  await b.transport.bindDatagrams(b.port, { message: (message) => others.push(`${message}`) });
  const share = await a.transport.bindDatagrams(a.port, { message() {} });
  await a.dial(b);
  share.send(Buffer.from('d1:y1:qe'), ipAddress('127.0.0.1', b.port));
  await until('both', () => b.accepted.length > 0 && others.length > 0);
  expect([b.accepted[0].remote.port, others]).toEqual([a.port, ['d1:y1:qe']]);
});

test('a peer that hangs up on TCP without a word is next dialled by uTP', async () => {
  const [caller, callee] = [await host('both'), await host('utp', await freePort())];
  const server = createServer((socket) => socket.destroy()).listen(callee.port, '127.0.0.1');
  onCleanup(() => void server.close());
  await once(server, 'listening');
  const first = reader(await caller.dial(callee));
  await until('the hang-up', () => first.closed);
  expect((await caller.dial(callee)).protocol).toBe('utp');
});

test('a UDP port that is taken leaves TCP, and is an error without it', async () => {
  const [port, squatter] = [await freePort(), createSocket('udp4')];
  await once(squatter.bind(port, '127.0.0.1'), 'listening');
  onCleanup(() => void squatter.close());
  await expect(host('utp', port)).rejects.toThrow(`cannot listen on UDP port ${port}`);
  const callee = await host('both', port);
  expect((await callee.dial(callee)).protocol).toBe('tcp');
});

test('turning both off is an error that names them', async () => {
  const off = ['--set', 'net.tcp=false', '--set', 'net.utp=false'];
  const { code, stderr } = await runBoojum(['get', 'ab'.repeat(20), '-o', tempDir(), ...off]);
  expect(stderr).toContain('net.tcp and net.utp are both false');
  expect(code).toBe(1);
});
