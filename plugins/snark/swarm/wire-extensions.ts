import type { Disposable } from '../../../core/api/index.js';
import { isPort } from '../api/address.js';
import { WireExtension, type ExtensionChannel, type ExtensionHandler } from '../api/swarm.js';
import { asDict, asNumber, asText, decodePrefix, encode } from '../metainfo/bencode/index.js';
import type { BencodeDict, Encodable } from '../metainfo/bencode/index.js';
import { knownNetworks } from '../networks/networks.js';
import { MAX_QUEUED_REQUESTS, ProtocolError } from '../wire/messages.js';
import { CLIENT_NAME } from '../wire/peer-id.js';
import type { Peer } from '../wire/peer.js';
import type { Swarms, SwarmServices } from './services.js';

const HANDSHAKE_ID = 0;
const MAX_ID = 255;
/** The extensions that the swarm handles itself (BEP 21, BEP 54). Plugins never reach these ids. */
const OWN_IDS = { upload_only: MAX_ID - 1, lt_donthave: MAX_ID };
const MAX_HANDSHAKE_BYTES = 64 * 1024;
const HANDSHAKE_BENCODE = { lenient: true, maxDepth: 10, maxValues: 1000 };
const MAX_CLIENT_NAME = 80;

interface PeerExtensions {
  handshake: BencodeDict;
  /** The ids under which the peer wants each extension's messages. */
  ids: Map<string, number>;
  handlers: Map<WireExtension, ExtensionHandler>;
}

/** BEP 10 for one torrent. Extensions come and go while peers stay connected. */
export class WireExtensions {
  private readonly remotes = new Map<Peer, PeerExtensions>();
  /** Our id for an extension is its index here plus one. A name's id never changes. */
  private readonly names: string[] = [];
  private readonly active = new Map<string, WireExtension>();
  private readonly watch: Disposable;
  private uploadOnly = false;

  constructor(
    private readonly swarms: Swarms,
    private readonly services: SwarmServices,
    private readonly ban: (peer: Peer, reason: string) => void,
  ) {
    this.watch = services.extensions.watch(WireExtension, (extension) => {
      const { name } = extension;
      if ((swarms.private && !extension.servesPrivate) || this.active.has(name)) return undefined;
      if (Object.hasOwn(OWN_IDS, name)) return undefined;
      if (!this.names.includes(name)) this.names.push(name);
      this.active.set(name, extension);
      this.changed();
      return {
        dispose: () => {
          this.active.delete(name);
          this.changed();
        },
      };
    });
  }

  add(peer: Peer): void {
    if (!peer.extended) return;
    this.remotes.set(peer, { handshake: {}, ids: new Map(), handlers: new Map() });
    this.greet(peer);
  }

  remove(peer: Peer): void {
    const remote = this.remotes.get(peer);
    this.remotes.delete(peer);
    for (const [{ name }, handler] of remote?.handlers ?? []) {
      this.guard(name, () => handler.close?.());
    }
  }

  /** Returns whether it was a handshake, after which more is known about the peer. */
  message(peer: Peer, id: number, payload: Buffer): boolean {
    const remote = this.remotes.get(peer);
    if (!remote) throw new ProtocolError('an extension message, though it offered none');
    if (id === HANDSHAKE_ID) {
      this.readHandshake(peer, remote, payload);
      return true;
    }
    if (id === OWN_IDS.lt_donthave) {
      if (payload.length !== 4) throw new ProtocolError(`lt_donthave has ${payload.length} bytes`);
      peer.readDontHave(payload.readUInt32BE());
    } else if (id === OWN_IDS.upload_only) {
      // libtorrent sends one byte, and some other clients send four.
      peer.uploadOnly = payload.some((byte) => byte !== 0);
    }
    const extension = this.active.get(this.names[id - 1] ?? '');
    if (extension) remote.handlers.get(extension)?.message(Buffer.from(payload));
    return false;
  }

  /** BEP 21 uses only the handshake, but libtorrent clears the flag only on its own message. */
  setUploadOnly(uploadOnly: boolean): void {
    if (uploadOnly === this.uploadOnly) return;
    this.uploadOnly = uploadOnly;
    for (const peer of this.remotes.keys())
      if (!this.sendOwn(peer, 'upload_only', Buffer.of(Number(uploadOnly)))) this.greet(peer);
  }

  /** Returns false if the peer does not know BEP 54. */
  sendDontHave(peer: Peer, piece: number): boolean {
    const payload = Buffer.alloc(4);
    payload.writeUInt32BE(piece);
    return this.sendOwn(peer, 'lt_donthave', payload);
  }

  /** Sends new handshakes once a magnet has its metadata, which may also show it to be private. */
  refresh(): void {
    for (const [name, { servesPrivate }] of this.active) {
      if (this.swarms.private && !servesPrivate) this.active.delete(name);
    }
    this.changed();
  }

  async stop(): Promise<void> {
    await this.watch.dispose();
  }

  private sendOwn(peer: Peer, name: keyof typeof OWN_IDS, payload: Buffer): boolean {
    const id = this.remotes.get(peer)?.ids.get(name);
    if (id) peer.out.extended(id, payload);
    return id !== undefined;
  }

  private offeredTo({ swarm }: Peer): Map<string, WireExtension> {
    const offered = new Map<string, WireExtension>();
    for (const [name, extension] of this.active)
      this.guard(
        name,
        () => (extension.serves?.(swarm.network) ?? true) && offered.set(name, extension),
      );
    return offered;
  }

  private greet(peer: Peer): void {
    const fields: Record<string, Encodable | undefined> = {};
    const { swarm } = peer;
    const offered = this.offeredTo(peer);
    for (const extension of offered.values()) {
      this.guard(extension.name, () => {
        const own = extension.handshakeFields?.(swarm) ?? {};
        encode(own);
        Object.assign(fields, own);
      });
    }
    // A withdrawn extension gets the id 0. One that serves only other networks is left out.
    const ids = this.names.flatMap((name, at) =>
      offered.has(name)
        ? [[name, at + 1] as const]
        : this.active.has(name)
          ? []
          : [[name, 0] as const],
    );
    const { hostIdentifiesPeer } = knownNetworks(this.services.extensions).describe(swarm.network);
    const port = hostIdentifiesPeer ? 0 : swarm.port;
    const ours = { v: CLIENT_NAME, reqq: MAX_QUEUED_REQUESTS, p: port || undefined };
    const m = { ...Object.fromEntries(ids), ...OWN_IDS };
    peer.out.extended(
      HANDSHAKE_ID,
      encode({ ...fields, ...ours, upload_only: Number(this.uploadOnly), m }),
    );
  }

  private readHandshake(peer: Peer, remote: PeerExtensions, payload: Buffer): void {
    if (payload.length > MAX_HANDSHAKE_BYTES) throw new ProtocolError('a huge extension handshake');
    const handshake = asDict(decodePrefix(payload, HANDSHAKE_BENCODE).value);
    if (!handshake) throw new ProtocolError('an extension handshake that is not a dictionary');
    remote.handshake = handshake;
    // A later handshake gives only what has changed.
    for (const [name, value] of Object.entries(asDict(handshake.m) ?? {})) {
      const id = asNumber(value) ?? 0;
      remote.ids.delete(name);
      if (id > 0 && id <= MAX_ID && remote.ids.size < MAX_ID) remote.ids.set(name, id);
    }
    const port = asNumber(handshake.p);
    if (isPort(port)) peer.identity.listenAddress ??= { ...peer.identity.address, port };
    const requestLimit = asNumber(handshake.reqq) ?? 0;
    if (requestLimit > 0) peer.requestLimit = requestLimit;
    peer.uploadOnly = (asNumber(handshake.upload_only) ?? Number(peer.uploadOnly)) !== 0;
    peer.clientName ??= asText(handshake.v)?.slice(0, MAX_CLIENT_NAME);
    this.match(peer, remote);
  }

  private changed(): void {
    for (const [peer, remote] of this.remotes) {
      this.greet(peer);
      this.match(peer, remote);
    }
  }

  /** Leaves a handler open for exactly the extensions that both sides now have. */
  private match(peer: Peer, remote: PeerExtensions): void {
    const { ids, handlers } = remote;
    for (const [extension, handler] of handlers) {
      if (this.active.get(extension.name) === extension && ids.has(extension.name)) continue;
      handlers.delete(extension);
      this.guard(extension.name, () => handler.close?.());
    }
    for (const [name, extension] of this.offeredTo(peer)) {
      if (!peer.open || !ids.has(name) || handlers.has(extension)) continue;
      const send = (payload: Uint8Array): void => {
        const id = ids.get(name);
        if (id && this.active.get(name) === extension) peer.out.extended(id, payload);
      };
      const channel: ExtensionChannel = {
        swarm: peer.swarm,
        address: peer.identity.address,
        get handshake() {
          return remote.handshake;
        },
        get listenAddress() {
          return peer.identity.listenAddress;
        },
        send,
        ban: (reason) => this.ban(peer, reason),
      };
      this.guard(name, () => handlers.set(extension, extension.open(channel)));
    }
  }

  private guard(name: string, call: () => unknown): void {
    try {
      call();
    } catch (error) {
      this.services.log.error(`the ${name} extension failed`, error);
    }
  }
}
