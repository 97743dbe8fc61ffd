import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Scheduler } from '../../../core/api/index.js';
import { bencode, isPort, type BencodeDict, type PeerAddress } from '../../snark/api/index.js';
import { PeerStore, type Sender, type StoredPeer } from '../../snark/api/index.js';
import type { AddressFormat } from './address-format.js';
import type { DhtContext } from './context.js';
import { idBytes, readId, type Id } from './id.js';
import { ErrorCode, MAX_SENT_BYTES, writeError, writeReply } from './krpc.js';
import type { Fields, Query } from './krpc.js';
import { K, type RoutingTable } from './routing-table.js';

const { asBytes, asList, asNumber, asText } = bencode;

const TOKEN_PERIOD_MS = 5 * 60_000;
const STORE_LIMITS = {
  lifetimeMs: 45 * 60_000,
  peers: 20_000,
  peersPerTorrent: 500,
  peersPerSender: 2000,
};
/** The most bytes that a reply needs besides its nodes and peers. */
const FRAME_BYTES = 200;
/** Bencode adds a length and a colon to each peer in a reply. */
const VALUE_OVERHEAD_BYTES = 3;

export interface TableHolder {
  readonly format: AddressFormat;
  readonly table: RoutingTable;
}

type Result = Fields | [code: number, text: string];

const TOKEN_BYTES = 8;

/**
 * Tokens that prove that a host receives packets at its address. They are HMACs, so none is stored.
 * A token is valid for at least one period and at most two.
 */
class AddressTokens {
  private readonly secret = randomBytes(32);

  constructor(
    private readonly periodMs: number,
    private readonly clock: Pick<Scheduler, 'now'>,
  ) {}

  issue(host: string): Buffer {
    return this.token(host, 0);
  }

  accepts(host: string, token: Buffer): boolean {
    const matches = (age: number): boolean => timingSafeEqual(token, this.token(host, age));
    return token.length === TOKEN_BYTES && (matches(0) || matches(1));
  }

  private token(host: string, age: number): Buffer {
    const period = Math.floor(this.clock.now() / this.periodMs) - age;
    const digest = createHmac('sha256', this.secret).update(`${period} ${host}`).digest();
    return digest.subarray(0, TOKEN_BYTES);
  }
}

/** Answers other nodes' queries, and keeps the peers that they announce. */
export class Responder {
  readonly store: PeerStore;
  private readonly tokens: AddressTokens;

  constructor(
    private readonly node: TableHolder,
    /** This node and those of the other address formats. */
    private readonly ownNodes: readonly TableHolder[],
    private readonly context: DhtContext,
  ) {
    this.store = new PeerStore(STORE_LIMITS, context.scheduler, context.random);
    this.tokens = new AddressTokens(TOKEN_PERIOD_MS, context.scheduler);
  }

  answer(query: Query, from: PeerAddress, sender: Sender): Buffer {
    const { format, table } = this.node;
    const result = this.result(query, from, sender);
    if (Array.isArray(result)) return writeError(query.transaction, ...result);
    return writeReply(
      query.transaction,
      { id: idBytes(table.id), ...result },
      format.dialect.echoesAddress ? format.packNode(from) : undefined,
    );
  }

  private result({ id, method, args }: Query, from: PeerAddress, sender: Sender): Result {
    if (id === undefined) return this.malformed('id');
    if (method === 'ping') return {};
    const key = method === 'get_peers' || method === 'announce_peer' ? 'info_hash' : 'target';
    const target = readId(asBytes(args[key]));
    if (target === undefined) {
      const isKnown = key === 'info_hash' || method === 'find_node';
      return isKnown ? this.malformed(key) : [ErrorCode.unknownMethod, 'unknown method'];
    }
    if (method === 'announce_peer') return this.announce(target, args, from, sender);
    // A newer method that has a target gets nodes too, so that its look-ups can pass through us.
    const nodes = this.nodes(target, args, sender);
    if (method !== 'get_peers') return nodes;
    const { format } = this.node;
    const beside = format.dialect.nodesBesidePeers ? nodes : {};
    const used = Object.values(beside).reduce((sum, { length }) => sum + length, FRAME_BYTES);
    const room = (MAX_SENT_BYTES - used) / (format.addressBytes + VALUE_OVERHEAD_BYTES);
    // If a reply has either peers or nodes, an asker that is the only peer should get the nodes.
    const asker = beside === nodes ? undefined : sender.key;
    const suits = (peer: StoredPeer): boolean =>
      peer.sender.key !== asker && (!peer.seed || args.noseed !== 1);
    const values = this.store
      .sample(target, Math.floor(room), sender, suits)
      .map(({ compact }) => Buffer.from(compact, 'latin1'));
    const token = this.tokens.issue(from.host);
    return values.length > 0 ? { ...beside, token, values } : { ...nodes, token };
  }

  private nodes(target: Id, args: BencodeDict, sender: Sender): Record<string, Buffer> {
    const words = asList(args.want)?.map(asText);
    const wanted = this.ownNodes.filter(({ format }) => words?.includes(format.want));
    const lists: Record<string, Buffer> = {};
    for (const { format, table } of wanted.length > 0 ? wanted : [this.node]) {
      const entries = table
        .closest(target, K + 1)
        .filter((entry) => entry.sender.key !== sender.key && (sender.local || !entry.sender.local))
        .slice(0, K);
      lists[format.nodesKey] = Buffer.from(entries.map(({ packed }) => packed).join(''), 'latin1');
    }
    return lists;
  }

  private announce(hash: Id, args: BencodeDict, from: PeerAddress, sender: Sender): Result {
    const { peerPorts } = this.node.format.dialect;
    const port = asNumber(args.implied_port) || !peerPorts ? from.port : asNumber(args.port);
    const token = asBytes(args.token);
    if (!isPort(port)) return this.malformed('port');
    if (!token || !this.tokens.accepts(from.host, token)) {
      this.context.dropped.badToken++;
      return [ErrorCode.protocol, 'bad token'];
    }
    const [peer, seed] = [{ ...from, port: peerPorts ? port : 0 }, args.seed === 1];
    const compact = this.node.format.packPeer(peer).toString('latin1');
    this.context.announced(hash, peer, seed);
    return this.store.put(hash, { compact, sender, seed }) ? {} : [ErrorCode.server, 'no room'];
  }

  private malformed(key: string): Result {
    this.context.dropped.malformed++;
    return [ErrorCode.protocol, `bad ${key}`];
  }
}
