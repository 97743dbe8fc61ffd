import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { readMessage } from '../../../../core/api/index.ts';
import { generateKey } from '../../../../plugins/i2p/api/index.ts';
import { streamConnection } from '../../../../plugins/snark/api/index.ts';
import {
  MAX_REMEMBERED,
  MAX_WAITING_LOOKUPS,
  DestinationCache,
} from '../../../../plugins/i2p/sam/destination-cache.ts';
import { fakeTime } from '../../../support/fake-clock.js';
import { mockSam } from '../../../support/mock-sam.js';
import { onCleanup, until } from '../../../support/process.js';
import { samClient } from '../../../support/sam-client.js';

const { signal } = new AbortController();
const read = (socket, length) => readMessage(socket, () => length);

/** A client on a fake clock. `passing(work)` lets time run until the work is done. */
async function world(options = {}) {
  const bridge = await mockSam(options);
  const time = fakeTime();
  const client = samClient(bridge, { time, ...options });
  async function passing(work) {
    let isDone = false;
    const result = work.finally(() => (isDone = true));
    result.catch(() => {});
    await until('the work', async () => isDone || (await time.clock.advance(500)));
    return result;
  }
  const inState = (session, state) => until(state, () => session.state().state === state);
  return { bridge, client, clock: time.clock, passing, inState };
}

async function pair(options) {
  const made = await world(options);
  const [a, b] = ['a', 'b'].map((name) => made.client.open({ name, datagrams: true }));
  const streams = [];
  b.accept((stream) => streams.push(stream));
  await Promise.all([a.ready(signal), b.ready(signal)]);
  return { ...made, a, b, streams };
}

function hear(session) {
  const heard = [];
  const socket = session.bindDatagrams({
    signed: (message, from, port) => heard.push([String(message), from.b32, port]),
    raw: (message) => heard.push([String(message)]),
  });
  return { heard, socket };
}

describe.each(['3.1', '3.3', 'i2pd-3.3'])('on a %s bridge', (version) => {
  const port = (number) => (version === '3.1' ? 0 : number);

  it('carries a stream both ways, and names the caller', async () => {
    const { a, b, streams } = await pair({ version });
    const data = randomBytes(300_000);
    const near = await a.connect(b.self.b32, signal, 80);
    near.write(data);
    const far = await until('the stream', () => streams[0]);
    expect([far.peer.b32, far.port]).toEqual([a.self.b32, port(80)]);
    expect((await read(far.socket, data.length)).equals(data)).toBe(true);
    far.socket.end('bye');
    expect(String(await read(near, 3))).toBe('bye');
  });

  it('carries signed and raw datagrams, and a raw one cannot pose as signed', async () => {
    const { a, b } = await pair({ version });
    const [near, far] = [hear(a), hear(b)];
    await until('datagrams', () => near.socket.up && far.socket.up);
    const route = { to: b.self, fromPort: 6881, toPort: 7000 };
    const forged = `${generateKey().destination.base64}\nforged`;
    near.socket.send(Buffer.from('query'), { ...route, style: 'signed' });
    await until('the query', () => far.heard.length === 1);
    near.socket.send(Buffer.from(forged), { ...route, style: 'raw' });
    await until('the reply', () => far.heard.length === 2);
    expect(far.heard).toEqual([['query', a.self.b32, port(6881)], [forged]]);
    expect(near.socket.send(Buffer.alloc(40_000), { ...route, style: 'raw' })).toBe(false);
  });

  it('comes back after a restart with its destination, listener and datagrams', async () => {
    const { bridge, a, b, streams, passing, inState } = await pair({ version });
    const far = hear(b);
    const old = await a.connect(b.self.b32, signal);
    await bridge.stop();
    await Promise.all([inState(a, 'down'), inState(b, 'down')]);
    expect([old.destroyed, far.socket.up]).toEqual([true, false]);
    await expect(a.connect(b.self.b32, signal)).rejects.toThrow(/lost the I2P router at 127/);
    await bridge.start();
    await passing(Promise.all([a.ready(signal), b.ready(signal)]));
    streams.length = 0;
    await a.connect(b.self.b32, signal);
    await until('a stream and datagrams', () => streams.length === 1 && far.socket.up);
  });
});

it("makes the specification's exchanges for a PRIMARY session", async () => {
  const { bridge, client } = await world({ options: { 'inbound.length': '3' } });
  const key = generateKey();
  const replies = {
    'HELLO VERSION': 'HELLO REPLY RESULT=OK VERSION=3.3',
    'SESSION CREATE': 'SESSION STATUS RESULT=OK DESTINATION=privkey',
    'SESSION ADD': 'SESSION STATUS RESULT=OK ID="sub" MESSAGE="ADD sub"',
    'STREAM CONNECT': 'STREAM STATUS RESULT=OK',
  };
  const sockets = [];
  bridge.intercept = (line, socket) => {
    sockets.push(socket);
    return replies[line.split(' ', 2).join(' ')];
  };
  const session = client.open({
    name: 'my site',
    key,
    datagrams: true,
    options: { 'inbound.length': '1' },
  });
  const { socket } = hear(session);
  await until('datagrams', () => socket.up);
  await session.connect('example.i2p', signal, 80);
  socket.send(Buffer.of(1), { style: 'raw', to: key.destination, fromPort: 2, toPort: 3 });
  await until('the datagram', () => bridge.commands.length === 8);
  sockets[0].write('PING some text\n');
  await until('the pong', () => bridge.commands.length === 9);
  const plain = (line) =>
    line
      .replace(/boojum-\w+/, 'ID')
      .replace(/ PORT=\d+/, ' PORT=N')
      .replace(/[\w~-]{500,}=*/, (text) => (text.length > 884 ? '$privkey' : '$destination'));
  expect(bridge.commands.map(plain)).toEqual([
    'HELLO VERSION MIN=3.1 MAX=3.3',
    'SESSION CREATE SIGNATURE_TYPE=7 i2cp.leaseSetEncType=4,0 inbound.nickname=my_site ' +
      'outbound.nickname=my_site inbound.length=1 DESTINATION=$privkey STYLE=PRIMARY ID=ID',
    'SESSION ADD STYLE=STREAM ID=ID-stream',
    'SESSION ADD STYLE=DATAGRAM ID=ID-signed PORT=N HOST=127.0.0.1 LISTEN_PORT=0',
    'SESSION ADD STYLE=RAW ID=ID-raw PORT=N HOST=127.0.0.1 LISTEN_PORT=0',
    'HELLO VERSION MIN=3.1 MAX=3.3',
    'STREAM CONNECT ID=ID-stream DESTINATION=example.i2p SILENT=false TO_PORT=80',
    '3.0 ID-raw $destination FROM_PORT=2 TO_PORT=3',
    'PONG some text',
  ]);
  expect(new Set(sockets.slice(0, 5)).size).toBe(1);
});

it('keeps its streams when the router refuses datagrams', async () => {
  const { bridge, client } = await world();
  bridge.intercept = (line) =>
    line.includes('DATAGRAM') ? 'SESSION STATUS RESULT=I2P_ERROR MESSAGE="not here"' : undefined;
  const session = client.open({ name: 'a', datagrams: true });
  session.accept(() => {});
  await session.connect(session.self.b32, signal);
  expect(hear(session).socket.up).toBe(false);
  expect(client.log.lines[0]).toMatch('no datagrams: not here');
});

it('says once how to get a router', async () => {
  const { client, clock, inState } = await world({ started: false });
  const session = client.open({ name: 'a' });
  await inState(session, 'down');
  expect(session.state()).toMatchObject({
    message: expect.stringMatching(/^cannot reach .*: connection refused$/),
    advice: expect.stringMatching(/install.*i2pd.*SAM/),
    host: session.self.b32,
  });
  await until('retries', async () => (await clock.advance(1000), clock.now() > 8000));
  expect(client.log.lines).toHaveLength(1);
});

it('backs off from 1 s to 30 s', async () => {
  const { bridge, client, clock, inState } = await world();
  bridge.intercept = (line) => (/CREATE/.test(line) ? 'X Y RESULT=DUPLICATED_DEST' : undefined);
  const session = client.open({ name: 'a' });
  for (const [round, seconds] of [1, 2, 4, 8, 16, 30, 30].entries()) {
    await until('a try', () => bridge.commands.length === 2 * (round + 1));
    await inState(session, 'down');
    await clock.advance(seconds * 1000 - 1);
    expect(clock.pendingWakes).toBe(1);
    await clock.advance(1);
  }
  expect(client.log.lines[0]).toMatch(/another session is using the same key/);
});

it.each([
  ['HTTP/1.1 400 Bad Request', /does not speak SAM/],
  ['HELLO REPLY RESULT=NOVERSION', /too old/],
  ['x'.repeat(40_000), /longer than/],
])('tells what is wrong with the answer to its greeting: %#', async (reply, message) => {
  const { bridge, client, inState } = await world();
  bridge.intercept = () => reply;
  const session = client.open({ name: 'a' });
  await inState(session, 'down');
  expect(session.state().message).toMatch(message);
});

it('keeps to net.allow', async () => {
  const { bridge, client, inState } = await world({ allow: '127.0.0.2' });
  const session = client.open({ name: 'a' });
  await inState(session, 'down');
  expect(session.state().message).toMatch(/net.allow does not include 127.0.0.1/);
  expect(bridge.commands).toEqual([]);
});

it("takes streams and datagrams from the router's host alone", async () => {
  const { bridge, a, b, streams } = await pair();
  const far = hear(b);
  await until('datagrams', () => far.socket.up);
  const sessions = [...bridge.sessions.values()].filter(({ b32 }) => b32 === b.self.b32);
  const { forward } = sessions.find((each) => each.forward);
  const stranger = connect({ port: forward.PORT, host: '127.0.0.1', localAddress: '127.0.0.2' });
  stranger.on('error', () => {}).write(`${a.self.base64}\n`);
  await until('the door to shut', () => stranger.resume().destroyed);
  expect(streams).toEqual([]);
  for (const host of ['127.0.0.2', '127.0.0.1']) {
    const udp = createSocket('udp4');
    onCleanup(() => void udp.close());
    await once(udp.bind(0, host), 'listening');
    const { PORT } = sessions.find(({ STYLE }) => STYLE === 'RAW');
    await new Promise((sent) => udp.send(host, Number(PORT), '127.0.0.1', sent));
  }
  await until('a datagram', () => far.heard.length > 0);
  expect(far.heard).toEqual([['127.0.0.1']]);
});

it('tries an unreachable peer three times, and an unknown name once', async () => {
  const { bridge, a, passing } = await pair();
  const tries = () => bridge.commands.filter((line) => line.startsWith('STREAM CONNECT')).length;
  const { b32 } = generateKey().destination;
  await expect(passing(a.connect(b32, signal))).rejects.toThrow(`${b32}: it cannot be reached`);
  await expect(a.connect('nowhere.i2p', signal)).rejects.toThrow(/does not know that name/);
  await expect(a.connect('a.i2p\nQUIT', signal)).rejects.toThrow(/not an I2P name/);
  await expect(a.connect('example.org', signal)).rejects.toThrow(/not an I2P name/);
  expect(tries()).toBe(4);
});

describe('names', () => {
  it('are looked up once, checked, and not held up by a slow one', async () => {
    const { bridge, a, b } = await pair();
    const [slow, lied] = [generateKey().destination.b32, generateKey().destination.b32];
    bridge.intercept = (line) => {
      if (line.includes(lied)) return `NAMING REPLY RESULT=OK VALUE=${a.self.base64}`;
      return line.includes(slow) ? '' : undefined;
    };
    await expect(a.lookUp(lied, signal)).rejects.toThrow(/wrong destination/);
    await expect(a.lookUp('nowhere.i2p', signal)).rejects.toThrow(/cannot look up nowhere.i2p/);
    const patience = new AbortController();
    const waiting = a.lookUp(slow, patience.signal);
    expect((await a.lookUp(b.self.b32, signal)).base64).toBe(b.self.base64);
    await a.lookUp(b.self.b32.toUpperCase(), signal);
    await a.lookUp(`${b.self.base64}.i2p`, signal);
    expect(bridge.commands.filter((line) => line.includes(b.self.b32))).toHaveLength(1);
    patience.abort(new Error('enough'));
    await expect(waiting).rejects.toThrow(/^enough$/);
  });

  it('wait in a queue of bounded length, which a lost router empties', async () => {
    const { bridge, a } = await pair();
    bridge.intercept = (line) => (line.startsWith('NAMING') ? '' : undefined);
    const ask = () => a.lookUp('slow.i2p', new AbortController().signal);
    const waiting = Promise.allSettled(Array.from({ length: MAX_WAITING_LOOKUPS }, ask));
    await expect(ask()).rejects.toThrow(/too many look-ups/);
    await bridge.stop();
    expect(new Set((await waiting).map(({ status }) => status))).toEqual(new Set(['rejected']));
  });

  it('are forgotten in the order of their last use', () => {
    const names = new DestinationCache();
    const remember = (index) => names.remember({ b32: `${index}.b32.i2p` });
    for (let index = 0; index < MAX_REMEMBERED; index++) remember(index);
    names.recall('0.b32.i2p');
    remember('new');
    expect(names.recall('0.b32.i2p')).toEqual({ b32: '0.b32.i2p' });
    expect(names.recall('1.b32.i2p')).toBe('1.b32.i2p');
  });
});

it("gives i2pd time between a session's streams, its end and the next use of its key", async () => {
  const { bridge, client, clock, passing } = await world({ version: '3.1' });
  const key = generateKey();
  const session = client.open({ name: 'a', key });
  expect(() => client.open({ name: 'b', key })).toThrow(/same key/);
  session.accept(() => {});
  await passing(session.ready(signal));
  const stream = await session.connect(session.self.b32, signal);
  const closing = session.close();
  await clock.advance(1999);
  expect([stream.destroyed, bridge.sessions.size]).toEqual([true, 1]);
  await passing(closing);
  const closedBy = clock.now();
  await passing(client.open({ name: 'a', key }).ready(signal));
  expect(clock.now() - closedBy).toBeGreaterThanOrEqual(5000);
});

it('serves the peer wire, from the first byte to the close', async () => {
  const { a, b, streams } = await pair();
  const near = streamConnection(await a.connect(b.self.b32, signal), {});
  await new Promise((done) => near.write(Buffer.from('early'), done));
  const far = streamConnection((await until('the stream', () => streams[0])).socket, {});
  near.close();
  let text = '';
  await new Promise((closed) =>
    far.receive({ data: (buffer, length) => (text += buffer.subarray(0, length)), closed }),
  );
  expect(text).toBe('early');
});
