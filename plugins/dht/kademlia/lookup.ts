import { bencode, type PeerAddress } from '../../snark/api/index.js';
import { contactOf, unpackNodes, type AddressFormat, type Contact } from './address-format.js';
import { compareDistance, type Id } from './id.js';
import type { Fields, Reply } from './krpc.js';
import { K } from './routing-table.js';
import type { Request } from './transactions.js';

/** Queries in flight, not counting slow ones. */
const PARALLEL = 4;
/** A normal look-up needs about 40 queries. Hostile nodes could keep one going for ever. */
const MAX_QUERIES = 150;
const MAX_CANDIDATES = 64;
export const MAX_NODES_PER_REPLY = 16;

interface Candidate {
  readonly contact: Contact;
  state: 'new' | 'asked' | 'slow' | 'failed' | Reply;
}

export interface Answer {
  contact: Contact;
  reply: Reply;
}

export interface LookupPlan {
  target: Id;
  method: 'find_node' | 'get_peers';
  args: Fields;
  /** Addresses to ask besides the nearest nodes in the table. */
  startNodes?: readonly PeerAddress[];
  /** Once this returns false, the look-up ends with no answers. */
  wanted?: () => boolean;
  heard?: (reply: Reply, from: PeerAddress) => void;
  /** Called with the K nearest nodes that answered, and the K nearest secure ones. */
  done: (nearest: Answer[]) => void;
}

/** The part of our own node that a look-up uses. */
export interface QuerySender {
  readonly id: Id;
  readonly format: AddressFormat;
  ask(request: Request): void;
}

/** Asks ever nearer nodes, until the nearest that can be reached have all answered. */
export class Lookup {
  /** Nearest first. */
  private readonly candidates: Candidate[] = [];
  private readonly seen = new Set<string>();
  /** The start nodes that have not answered yet, and whether each is slow. */
  private readonly startNodes = new Map<PeerAddress, boolean>();
  private inFlight = 0;
  private queries = 0;
  private ended = false;

  constructor(
    private readonly node: QuerySender,
    private readonly plan: LookupPlan,
  ) {}

  start(known: readonly Contact[]): void {
    for (const contact of known) this.consider(contact);
    for (const address of this.plan.startNodes ?? []) {
      if (this.isNew(this.node.format.sender(address).key)) this.askStartNode(address);
    }
    this.advance();
  }

  private isNew(key: string): boolean {
    return this.seen.size < this.seen.add(key).size;
  }

  private consider(contact: Contact): void {
    if (this.isNew(contact.sender.key)) this.insert({ contact, state: 'new' });
  }

  private insert(candidate: Candidate): void {
    const { candidates } = this;
    const { id } = candidate.contact;
    if (id === this.node.id) return;
    const index = candidates.findIndex(
      (each) => compareDistance(this.plan.target, id, each.contact.id) < 0,
    );
    candidates.splice(index < 0 ? candidates.length : index, 0, candidate);
    if (candidates.length > MAX_CANDIDATES) candidates.pop();
  }

  /**
   * The nearest candidates, which must all answer before the look-up ends. BEP 42: insecure nodes
   * do not count towards the K nearest, but the very nearest are included, since other clients use
   * them.
   */
  private nearest(): Candidate[] {
    const nearest: Candidate[] = [];
    let [all, secure] = [0, 0];
    for (const candidate of this.candidates) {
      const { state, contact } = candidate;
      if (state === 'failed' || (state === 'new' && this.queries >= MAX_QUERIES)) continue;
      if (all >= K && !contact.secure) continue;
      nearest.push(candidate);
      if (state === 'slow') continue;
      all++;
      if (contact.secure && ++secure === K) break;
    }
    return nearest;
  }

  private advance(): void {
    if (this.ended) return;
    const answers: Answer[] = [];
    const abandoned = this.plan.wanted?.() === false;
    const nearest = abandoned ? [] : this.nearest();
    for (const candidate of nearest) {
      const { contact, state } = candidate;
      if (typeof state === 'object') answers.push({ contact, reply: state });
      else if (state === 'new' && this.inFlight < PARALLEL && this.queries < MAX_QUERIES)
        this.ask(candidate);
    }
    // The look-up waits for a slow start node only if no other node has answered.
    const awaitsStartNode =
      !abandoned && [...this.startNodes.values()].some((slow) => !slow || answers.length === 0);
    if (answers.length < nearest.length || awaitsStartNode) return;
    this.ended = true;
    this.plan.done(answers);
  }

  private ask(candidate: Candidate): void {
    const { id, address } = candidate.contact;
    const become = (state: Candidate['state']): void => {
      if (candidate.state === 'asked') this.inFlight--;
      candidate.state = state;
    };
    candidate.state = 'asked';
    this.inFlight++;
    this.query(
      address,
      () => become('slow'),
      (reply) => {
        become(reply?.id === id ? reply : 'failed');
        // The node has restarted, or its id was misreported. It is listed again under its real id.
        if (reply && reply.id !== id) this.place(reply, address);
      },
    );
  }

  private askStartNode(address: PeerAddress): void {
    this.startNodes.set(address, false);
    this.query(
      address,
      () => this.startNodes.set(address, true),
      (reply) => {
        this.startNodes.delete(address);
        if (reply) this.place(reply, address);
      },
    );
  }

  private place(reply: Reply, address: PeerAddress): void {
    this.insert({ contact: contactOf(this.node.format, { id: reply.id, address }), state: reply });
  }

  private query(to: PeerAddress, slow: () => void, done: (reply: Reply | undefined) => void): void {
    this.queries++;
    this.node.ask({
      to,
      method: this.plan.method,
      args: this.plan.args,
      wanted: () => !this.ended && this.plan.wanted?.() !== false,
      slow: () => {
        slow();
        this.advance();
      },
      done: (outcome) => {
        if (this.ended) return;
        const reply = typeof outcome === 'object' ? outcome : undefined;
        done(reply);
        if (reply) this.learn(reply, to);
        this.advance();
      },
    });
  }

  private learn(reply: Reply, from: PeerAddress): void {
    const { format } = this.node;
    const allowed = format.referralsFrom(from);
    const listed = bencode.asBytes(reply.body[format.nodesKey]);
    for (const node of unpackNodes(format, listed, MAX_NODES_PER_REPLY)) {
      // A shortcut, since most nodes are listed many times. On the internet the key is usually the
      // host.
      if (this.seen.has(node.address.host)) continue;
      if (allowed(node.address)) this.consider(contactOf(format, node));
    }
    this.plan.heard?.(reply, from);
  }
}
