import { formatAddress } from '../../snark/api/index.js';
import type { AcceptPeer, Connection, Listener, PeerAddress } from '../../snark/api/index.js';
import type { Carrier } from '../api/carrier.js';
import type { IpTransport } from '../ip-transport.js';

const MAX_SILENT_PEERS = 4096;

/** TCP is dialled before uTP, because it costs far less CPU. */
export class TcpCarrier implements Carrier {
  readonly name = 'TCP';
  readonly rank = 10;
  /** Peers that accepted a TCP connection and sent nothing, as libtorrent does when TCP is off. */
  private readonly silentPeers = new Set<string>();

  constructor(private readonly transport: IpTransport) {}

  avoids(address: PeerAddress): boolean {
    return this.silentPeers.has(formatAddress(address));
  }

  async dial(address: PeerAddress, signal: AbortSignal): Promise<Connection> {
    const connection = await this.transport.dialTcp(address, signal);
    const { socket } = connection;
    const peer = formatAddress(address);
    // What has been read so far came from a proxy, and not from the peer.
    const { bytesRead } = socket;
    this.silentPeers.delete(peer);
    socket.once('close', () => {
      // An aborted attempt has lost to another carrier, and so was closed before the peer spoke.
      if (socket.bytesRead > bytesRead || signal.aborted) return;
      if (this.silentPeers.size >= MAX_SILENT_PEERS) this.silentPeers.clear();
      this.silentPeers.add(peer);
    });
    return connection;
  }

  listen(port: number, accept: AcceptPeer): Promise<Listener> {
    return this.transport.listenTcp(port, accept);
  }
}
