import { RateLimiter, type Timer } from '../../../core/api/index.js';
import { bencode, formatAddress, type PeerAddress } from '../../snark/api/index.js';
import type { DhtTableStatus } from '../api/index.js';
import { contactOf, unpackNodes, type AddressFormat } from './address-format.js';
import { AddressVotes } from './address-votes.js';
import type { DhtContext } from './context.js';
import { idBytes, randomIdSharing, type Id } from './id.js';
import { readMessage, type Query, type Reply } from './krpc.js';
import { Lookup, MAX_NODES_PER_REPLY, type LookupPlan } from './lookup.js';
import { Responder } from './responder.js';
import { K, RoutingTable } from './routing-table.js';
import { Transactions, type Request } from './transactions.js';

const QUERIES_FROM_EACH = { perSecond: 10, burst: 50 };
/** Many honest programs can run on this machine or a neighbour. */
const QUERIES_FROM_EACH_LOCAL = { perSecond: 100, burst: 500 };
const QUERIES_FROM_ALL = { perSecond: 1000, burst: 2000 };
const UPKEEP_MS = 15_000;
const PINGS_PER_UPKEEP = 4;
const MAX_PINGS = 32;

/** One Kademlia node: our presence among the addresses of one format. */
export class KademliaNode {
  table: RoutingTable;
  readonly responder: Responder;
  readonly votes = new AddressVotes();
  /** Public bootstrap nodes, which BEP 5 asks us to keep out of the table. */
  readonly routers = new Set<string>();
  private readonly transactions: Transactions;
  private readonly limiters: Record<'remote' | 'local' | 'all', RateLimiter>;
  private readonly pinging = new Set<string>();
  private readonly upkeep: Timer;
  private exploring = 0;

  constructor(
    id: Id,
    readonly format: AddressFormat,
    /** This node and those of the other address formats. */
    private readonly family: readonly KademliaNode[],
    private readonly context: DhtContext,
  ) {
    const { scheduler } = context;
    this.table = new RoutingTable(id, format, scheduler);
    this.responder = new Responder(this, family, context);
    this.transactions = new Transactions(context, format.patienceMs);
    this.limiters = {
      remote: new RateLimiter(QUERIES_FROM_EACH, scheduler),
      local: new RateLimiter(QUERIES_FROM_EACH_LOCAL, scheduler),
      all: new RateLimiter(QUERIES_FROM_ALL, scheduler),
    };
    this.upkeep = scheduler.timer(() => this.keepUp());
  }

  get id(): Id {
    return this.table.id;
  }

  status(): DhtTableStatus {
    const { torrents, peers } = this.responder.store.size();
    return {
      name: this.format.name,
      nodeId: idBytes(this.id).toString('hex'),
      nodes: this.table.size,
      externalHost: this.votes.winner?.host ?? null,
      storedTorrents: torrents,
      storedPeers: peers,
    };
  }

  stop(): void {
    this.upkeep.cancel();
    this.transactions.stop();
  }

  receive(packet: Buffer, from: PeerAddress): void {
    const { dropped, readOnly } = this.context;
    const message = readMessage(packet);
    if (!message) {
      dropped.malformed++;
    } else if (message.kind !== 'query') {
      const outcome = message.kind === 'reply' ? message : 'refused';
      if (!this.transactions.settle(message.transaction, from, outcome)) dropped.unexpected++;
    } else if (readOnly) {
      dropped.unexpected++;
    } else {
      this.serve(message, from);
    }
  }

  /** Sends a query, and keeps the table up with what becomes of it. */
  ask(request: Request): void {
    this.transactions.send({
      ...request,
      args: { id: idBytes(this.id), ...request.args },
      done: (outcome) => {
        if (outcome === 'silent') this.table.failed(request.to);
        else if (outcome !== 'refused') this.answered(outcome, request.to);
        request.done(outcome);
      },
    });
  }

  /** The node enters the table if it answers. */
  ping(to: PeerAddress): void {
    const key = formatAddress(to);
    if (this.pinging.has(key) || this.pinging.size >= MAX_PINGS) return;
    this.pinging.add(key);
    this.ask({ to, method: 'ping', args: {}, done: () => this.pinging.delete(key) });
  }

  lookUp(plan: LookupPlan): void {
    this.table.explored(plan.target);
    new Lookup(this, plan).start(this.table.closest(plan.target, 2 * K));
  }

  /** Looks for nodes near an id, and for those of any other format whose table is short of them. */
  explore(target: Id, entrances: readonly PeerAddress[] = []): Promise<Set<string>> {
    const needy = this.family.filter((node) => node !== this && node.table.size < K);
    const want = [this, ...needy].map(({ format }) => format.want);
    const answered = new Set<string>();
    this.exploring++;
    return new Promise((resolve) => {
      this.lookUp({
        target,
        entrances,
        method: 'find_node',
        args: { target: idBytes(target), ...(needy.length > 0 && { want }) },
        heard: (reply, from) => {
          answered.add(formatAddress(from));
          for (const node of needy) node.takeReferrals(reply, from);
        },
        done: () => {
          this.exploring--;
          resolve(answered);
        },
      });
    });
  }

  private takeReferrals({ body }: Reply, from: PeerAddress): void {
    const { format } = this;
    const allowed = format.referralsFrom(from);
    const listed = bencode.asBytes(body[format.nodesKey]);
    for (const node of unpackNodes(format, listed, MAX_NODES_PER_REPLY)) {
      if (allowed(node.address) && this.table.wants(contactOf(format, node)))
        this.ping(node.address);
    }
  }

  private serve(query: Query, from: PeerAddress): void {
    const contact = contactOf(this.format, { id: query.id ?? this.id, address: from });
    const { key, local } = contact.sender;
    if (!this.limiters[local ? 'local' : 'remote'].take(key) || !this.limiters.all.take()) {
      this.context.dropped.rateLimited++;
      return;
    }
    this.context.send(this.responder.answer(query, from, contact.sender), from);
    if (query.id === undefined || query.readOnly) return;
    // A query can be forged, and its sender may be out of reach. Only an answer earns a place.
    this.table.queried(contact);
    if (this.table.wants(contact)) this.ping(from);
  }

  private answered({ id, seenAs }: Reply, from: PeerAddress): void {
    const contact = contactOf(this.format, { id, address: from });
    const isRouter = this.routers.size > 0 && this.routers.has(formatAddress(from));
    if (!isRouter && this.table.answered(contact)) {
      // BEP 5: the first node is the way to our own neighbourhood.
      if (this.exploring === 0 && this.table.size === 1) void this.explore(this.id);
      this.upkeep.schedule(UPKEEP_MS);
      this.context.grew();
    }
    const isVote = seenAs && this.format.dialect.echoesAddress && !contact.sender.local;
    const ours = isVote ? this.format.unpackNode(seenAs) : undefined;
    if (ours && this.votes.add(contact.sender.key, ours)) this.settleAt(ours);
  }

  /** BEP 42: takes an id that our public address allows, unless we have one. */
  private settleAt(address: PeerAddress): void {
    const { format, context, table: old } = this;
    if (contactOf(format, { id: this.id, address }).secure) return;
    this.table = new RoutingTable(
      format.secureId(address, context.random),
      format,
      context.scheduler,
    );
    for (const entry of old.entries()) if (entry.failures === 0) this.table.answered(entry);
    void this.explore(this.id);
  }

  private keepUp(): void {
    const { table } = this;
    if (table.size === 0) return;
    this.upkeep.schedule(UPKEEP_MS);
    for (const { address } of table.questionable().slice(0, PINGS_PER_UPKEEP)) this.ping(address);
    const bucket = this.exploring === 0 ? table.staleBucket() : undefined;
    if (bucket !== undefined)
      void this.explore(randomIdSharing(this.id, bucket, this.context.random));
  }
}
