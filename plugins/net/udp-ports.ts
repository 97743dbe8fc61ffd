import { oneAtATime } from '../../core/api/index.js';
import type { DatagramSocket, DatagramUser, PeerAddress } from '../snark/api/index.js';

/** A UDP port that exchanges datagrams with many hosts, on this machine or on a proxy. */
export interface DatagramPort {
  readonly port: number;
  /** Returns false if the datagram was not sent. */
  send(message: Uint8Array, to: PeerAddress): boolean;
  close(): void;
}

type OpenPort = (port: number, deliver: DatagramUser['message']) => Promise<DatagramPort>;

interface SharedPort {
  socket: DatagramPort;
  users: DatagramUser[];
}

/** The bound UDP ports. Each stays open while it has a user. */
export class UdpPorts {
  private readonly ports = new Map<number, SharedPort>();
  /** Binds run one at a time, so that two callers who ask for the same port end up sharing it. */
  private readonly inTurn = oneAtATime();

  constructor(private readonly openPort: OpenPort) {}

  bind(port: number, user: DatagramUser): Promise<DatagramSocket> {
    return this.inTurn(async () =>
      this.share(this.ports.get(port) ?? (await this.open(port)), user),
    );
  }

  private async open(port: number): Promise<SharedPort> {
    const users: DatagramUser[] = [];
    const deliver = (message: Buffer, from: PeerAddress): void => {
      const user = users.find((each) => each.claims?.(message)) ?? users.find(isFallback);
      user?.message(message, from);
    };
    const shared = { socket: await this.openPort(port, deliver), users };
    this.ports.set(shared.socket.port, shared);
    return shared;
  }

  private share({ socket, users }: SharedPort, user: DatagramUser): DatagramSocket {
    if (isFallback(user) && users.some(isFallback)) {
      throw new Error(`cannot listen on UDP port ${socket.port}: another plugin is using it`);
    }
    users.push(user);
    let sharing = true;
    return {
      port: socket.port,
      send: (message, to) => sharing && socket.send(message, to),
      dispose: () => {
        if (!sharing) return;
        sharing = false;
        users.splice(users.indexOf(user), 1);
        if (users.length > 0) return;
        this.ports.delete(socket.port);
        socket.close();
      },
    };
  }
}

const isFallback = (user: DatagramUser): boolean => user.claims === undefined;
