import { setMaxListeners } from 'node:events';
import { setNewest } from '../../core/api/index.js';
import type { Destination, SamDatagrams, SamSession } from '../i2p/api/index.js';
import { bencode } from '../snark/api/index.js';
import type { DatagramSocket, DatagramUser, PeerAddress } from '../snark/api/index.js';
import type { DroppedPackets } from './api/index.js';
import { isQueryPort, portOfId, QUERY_PORT } from './i2p-format.js';
import { readMessage, type Message } from './kademlia/krpc.js';

/** How many of our latest transaction ids are remembered, and as many tokens. */
const MAX_REMEMBERED = 8192;
/** The most destinations that the I2P router is asked to look up at once. */
const MAX_LOOKUPS = 64;

/** Maps recent transaction ids or tokens to the node that we sent each to. Only it knows them. */
class Recipients {
  private readonly bySecret = new Map<string, PeerAddress>();

  add(secret: Buffer | undefined, address: PeerAddress): void {
    if (secret) setNewest(this.bySecret, secret.toString('latin1'), address, MAX_REMEMBERED);
  }

  find(secret: Buffer | undefined): PeerAddress | undefined {
    return secret && this.bySecret.get(secret.toString('latin1'));
  }
}

const isAnnounce = (message: Message): boolean =>
  message.kind === 'query' && message.method === 'announce_peer';

/**
 * Makes I2P's two kinds of datagram look like one UDP port. Queries are signed. Replies and
 * announces go raw to the next port, with no sender: their transaction or token tells who that is.
 */
export class I2pSocket implements DatagramSocket {
  readonly port = QUERY_PORT;
  private readonly datagrams: SamDatagrams;
  private readonly queries = new Recipients();
  private readonly tokens = new Recipients();
  private readonly lookups = new Map<string, Promise<Destination | undefined>>();
  private readonly closing = new AbortController();
  private user: { receiver: DatagramUser; dropped: DroppedPackets } | undefined;

  constructor(
    private readonly network: string,
    private readonly session: SamSession,
  ) {
    setMaxListeners(0, this.closing.signal);
    this.datagrams = session.bindDatagrams({
      signed: (packet, from, port) => this.gotSigned(packet, from, port),
      raw: (packet) => this.gotRaw(packet),
    });
  }

  get up(): boolean {
    return this.datagrams.up;
  }

  serve(receiver: DatagramUser, dropped: DroppedPackets): this {
    this.user = { receiver, dropped };
    return this;
  }

  send(bytes: Uint8Array, to: PeerAddress): boolean {
    const packet = Buffer.from(bytes);
    const message = readMessage(packet);
    const found = this.up && to.host !== this.session.self.b32 ? this.lookUp(to.host) : undefined;
    if (!message || !found) return false;
    if (message.kind === 'query') this.queries.add(message.transaction, to);
    if (message.kind === 'reply') this.tokens.add(bencode.asBytes(message.body.token), to);
    const route =
      message.kind === 'query' && !isAnnounce(message)
        ? ({ style: 'signed', toPort: to.port } as const)
        : ({ style: 'raw', toPort: to.port + 1 } as const);
    void found.then((destination) => {
      if (destination)
        this.datagrams.send(packet, { ...route, to: destination, fromPort: this.port });
    });
    return true;
  }

  dispose(): void | Promise<void> {
    this.closing.abort();
    return this.datagrams.dispose();
  }

  /** A node whose destination cannot be found is treated like one that does not answer. */
  private lookUp(host: string): Promise<Destination | undefined> | undefined {
    const { lookups } = this;
    if (!lookups.has(host) && lookups.size < MAX_LOOKUPS) {
      const found = this.session.lookUp(host, this.closing.signal).catch(() => undefined);
      lookups.set(
        host,
        found.finally(() => lookups.delete(host)),
      );
    }
    return lookups.get(host);
  }

  private gotSigned(packet: Buffer, sender: Destination, reportedPort: number): void {
    const message = readMessage(packet);
    const from = { network: this.network, host: sender.b32, port: reportedPort };
    // SAM 3.1 neither sends nor reports ports, but a secure id encodes the port of its node.
    if (from.port === 0 && message?.kind !== 'error' && message?.id !== undefined) {
      from.port = portOfId(message.id, from) ?? 0;
    }
    this.deliver(packet, message, from);
  }

  private gotRaw(packet: Buffer): void {
    const message = readMessage(packet);
    let from: PeerAddress | undefined;
    if (message?.kind !== 'query') from = this.queries.find(message?.transaction);
    else if (isAnnounce(message)) from = this.tokens.find(bencode.asBytes(message.args.token));
    if (message && !from) this.drop(isAnnounce(message) ? 'badToken' : 'unexpected');
    else this.deliver(packet, message, from);
  }

  /** On I2P a secure id is required, not merely preferred. */
  private deliver(packet: Buffer, message: Message | undefined, from?: PeerAddress): void {
    const isValid =
      message &&
      from &&
      isQueryPort(from.port) &&
      (message.kind === 'error' || portOfId(message.id ?? '', from) === from.port);
    if (isValid) this.user?.receiver.message(packet, from);
    else this.drop('malformed');
  }

  private drop(reason: keyof DroppedPackets): void {
    if (this.user) this.user.dropped[reason]++;
  }
}
