// The ordinary TCP sockets that I2P needs: to the SAM bridge, and to the programs that tunnels
// serve.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, isIP, Socket, type Server } from 'node:net';
import { unlessAborted, type NetworkClosure } from '../../../core/api/index.js';
import { ipAddress, isI2pHost } from '../../snark/api/index.js';

const KEEP_ALIVE_MS = 60_000;
const ignore = (): void => undefined;

export const remoteHost = (socket: Socket): string => ipAddress(socket.remoteAddress ?? '', 0).host;

/** The value of `net.allow`. */
interface AllowedHosts {
  readonly loopbackOnly: boolean;
  permits(host: string): boolean;
}

/**
 * These sockets obey `net.allow`, but do not go through the net plugin. Its proxy and its interface
 * are meant for the ordinary internet, and someone who uses only I2P may have switched it off.
 */
export class DirectSockets {
  constructor(
    private readonly allow: () => AllowedHosts,
    /** While I2P is closed, no connection is made or accepted. */
    private readonly closure?: NetworkClosure,
  ) {}

  permits(host: string): boolean {
    return !this.closure?.reason && this.allow().permits(host);
  }

  /** Prefers an IPv4 address, since I2P routers listen on IPv4. */
  async resolve(name: string): Promise<string> {
    const allow = this.allow();
    const hosts = await this.lookUp(ipAddress(name, 0).host);
    const host = hosts.sort((a, b) => isIP(a) - isIP(b)).find((each) => allow.permits(each));
    if (host === undefined) throw new Error(`net.allow does not include ${hosts.join(' or ')}`);
    return host;
  }

  async connect(name: string, port: number, signal: AbortSignal): Promise<Socket> {
    const host = await unlessAborted(this.resolve(name), signal);
    this.closure?.assertOpen();
    const socket = new Socket().on('error', ignore).pause();
    socket.connect({ host, port, noDelay: true }).setKeepAlive(true, KEEP_ALIVE_MS);
    try {
      await unlessAborted(once(socket, 'connect'), signal);
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  /** Sockets start paused. */
  async listen(name: string, port: number, accept: (socket: Socket) => void): Promise<Server> {
    const isWildcard = name === '0.0.0.0' || name === '::';
    const everywhere = this.allow().loopbackOnly ? '127.0.0.1' : name;
    const server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) => {
      if (this.permits(remoteHost(socket))) accept(socket.on('error', ignore));
      else socket.destroy();
    });
    await once(
      server.listen(port, isWildcard ? everywhere : await this.resolve(name)),
      'listening',
    );
    return server.on('error', ignore);
  }

  private async lookUp(name: string): Promise<string[]> {
    if (isIP(name) !== 0) return [name];
    if (/^localhost\.?$/i.test(name)) return ['127.0.0.1', '::1'];
    if (isI2pHost(name)) throw new Error(`${name} is inside I2P; give an IP address`);
    if (this.allow().loopbackOnly) {
      throw new Error(`net.allow is loopback only, so ${name} is not looked up`);
    }
    this.closure?.assertOpen();
    return (await lookup(name, { all: true })).map(({ address }) => address);
  }
}
