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
/** Local addresses get a higher limit, because many clients may run on one local machine. */
const QUERIES_FROM_EACH_LOCAL = { perSecond: 100, burst: 500 };
const QUERIES_FROM_ALL = { perSecond: 1000, burst: 2000 };
const MAINTENANCE_MS = 15_000;
const PINGS_PER_MAINTENANCE = 4;
const MAX_PINGS = 32;

/** Our Kademlia node for one address format, such as IPv4. */
export class KademliaNode {
  table: RoutingTable;
  readonly responder: Responder;
  readonly votes = new AddressVotes();
  /** The public bootstrap nodes, which BEP 5 asks us to keep out of the table. */
  readonly bootstrapNodes = new Set<string>();
  private readonly transactions: Transactions;
  private readonly limiters: Record<'remote' | 'local' | 'all', RateLimiter>;
  private readonly pinging = new Set<string>();
  private readonly maintenance: Timer;
  private exploring = 0;

  constructor(
    id: Id,
    readonly format: AddressFormat,
    /** This node and those of the other address formats. */
    private readonly ownNodes: readonly KademliaNode[],
    private readonly context: DhtContext,
  ) {
    const { scheduler } = context;
    this.table = new RoutingTable(id, format, scheduler);
    this.responder = new Responder(this, ownNodes, context);
    this.transactions = new Transactions(context, format.resendMs);
    this.limiters = {
      remote: new RateLimiter(QUERIES_FROM_EACH, scheduler),
      local: new RateLimiter(QUERIES_FROM_EACH_LOCAL, scheduler),
      all: new RateLimiter(QUERIES_FROM_ALL, scheduler),
    };
    this.maintenance = scheduler.timer(() => this.maintain());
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
    this.maintenance.cancel();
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

  /** Sends a query, and records in the routing table whether it was answered. */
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
  explore(target: Id, startNodes: readonly PeerAddress[] = []): Promise<Set<string>> {
    const sparse = this.ownNodes.filter((node) => node !== this && node.table.size < K);
    const want = [this, ...sparse].map(({ format }) => format.want);
    const answered = new Set<string>();
    this.exploring++;
    return new Promise((resolve) => {
      this.lookUp({
        target,
        startNodes,
        method: 'find_node',
        args: { target: idBytes(target), ...(sparse.length > 0 && { want }) },
        heard: (reply, from) => {
          answered.add(formatAddress(from));
          for (const node of sparse) node.takeReferrals(reply, from);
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
    // A query's source can be forged or unreachable, so a node enters the table only by answering.
    this.table.queried(contact);
    if (this.table.wants(contact)) this.ping(from);
  }

  private answered({ id, seenAs }: Reply, from: PeerAddress): void {
    const contact = contactOf(this.format, { id, address: from });
    const isBootstrapNode =
      this.bootstrapNodes.size > 0 && this.bootstrapNodes.has(formatAddress(from));
    if (!isBootstrapNode && this.table.answered(contact)) {
      // BEP 5: once the table has its first node, look up our own id to find our neighbours.
      if (this.exploring === 0 && this.table.size === 1) void this.explore(this.id);
      this.maintenance.schedule(MAINTENANCE_MS);
      this.context.grew();
    }
    const isVote = seenAs && this.format.dialect.echoesAddress && !contact.sender.local;
    const ours = isVote ? this.format.unpackNode(seenAs) : undefined;
    if (ours && this.votes.add(contact.sender.key, ours)) this.adoptSecureId(ours);
  }

  /** BEP 42: changes our id to one that is valid for our public address, unless it already is. */
  private adoptSecureId(address: PeerAddress): void {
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

  private maintain(): void {
    const { table } = this;
    if (table.size === 0) return;
    this.maintenance.schedule(MAINTENANCE_MS);
    for (const { address } of table.questionable().slice(0, PINGS_PER_MAINTENANCE))
      this.ping(address);
    const bucket = this.exploring === 0 ? table.staleBucket() : undefined;
    if (bucket !== undefined)
      void this.explore(randomIdSharing(this.id, bucket, this.context.random));
  }
}
