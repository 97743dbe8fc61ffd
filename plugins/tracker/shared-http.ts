import { getWhole, HttpClient, type HttpReply, type RequestGuard } from '../net/api/index.js';
import type { Transport } from '../snark/api/index.js';

const MAX_REPLY_BYTES = 2 * 1024 * 1024;

/**
 * Overlapping requests to one tracker share connections, which saves a TCP and TLS handshake for
 * each. The connections are closed when the last request ends.
 */
export class SharedHttp {
  private readonly bursts = new Map<string, { client: HttpClient; requests: number }>();

  constructor(private readonly guard: RequestGuard) {}

  async get(transport: Transport, url: URL, host: string, signal: AbortSignal): Promise<HttpReply> {
    const key = `${transport.network} ${url.origin} ${host}`;
    const burst = this.bursts.get(key) ?? {
      client: new HttpClient(transport, this.guard),
      requests: 0,
    };
    this.bursts.set(key, burst);
    const keepAlive = ++burst.requests > 1;
    try {
      return await getWhole(burst.client, url, {
        host,
        signal,
        keepAlive,
        maxBytes: MAX_REPLY_BYTES,
      });
    } finally {
      if (--burst.requests === 0) {
        this.bursts.delete(key);
        burst.client.close();
      }
    }
  }
}
