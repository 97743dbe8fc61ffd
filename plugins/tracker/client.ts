import { inject, injectable } from 'inversify';
import {
  describeError,
  Extensions,
  Scheduler,
  Settings,
  unlessAborted,
} from '../../core/api/index.js';
import { byFamily, guardTracker, hideSecrets, switchable } from '../net/api/index.js';
import { isI2pUrl, knownNetworks, transportFor } from '../snark/api/index.js';
import { httpTracker } from './http-tracker.js';
import { TrackerRefusal } from './protocol.js';
import type { Announce, AnnounceReply, Counts, Endpoint, TrackerProtocol } from './protocol.js';
import { settings } from './settings.js';
import { SharedHttp } from './shared-http.js';
import { udpTracker } from './udp-tracker.js';

const REQUEST_LIMIT_MS = 30_000;
/** Once one address family has answered, the other gets this much longer. */
const OTHER_FAMILY_MS = 2000;

const PROTOCOLS = new Map<string, TrackerProtocol>([
  ['http:', httpTracker],
  ['https:', httpTracker],
  ['udp:', udpTracker],
]);

export interface Target {
  url: string;
  network: string;
  signal?: AbortSignal;
}

type TrackerCall<R> = (protocol: TrackerProtocol, endpoint: Endpoint) => Promise<R>;

/** Ranks errors by usefulness: a tracker's refusal highest, a failure to connect lowest. */
const weightOf = (error: unknown): number =>
  error instanceof TrackerRefusal ? 2 : Number(!(error instanceof Error && 'syscall' in error));

/** Why no announce to this URL can ever work, if that is so. */
export function whyUnusable(url: string): string | undefined {
  if (!URL.canParse(url)) return 'its URL is malformed';
  const protocol = PROTOCOLS.get(new URL(url).protocol);
  if (isI2pUrl(url) && protocol !== httpTracker) return 'on I2P only http trackers are supported';
  return protocol ? undefined : 'only http, https and udp trackers are supported';
}

/** Talks to trackers of any kind. What it returns or throws never holds a passkey. */
@injectable()
export class TrackerClient {
  private readonly http: SharedHttp;

  constructor(
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Settings) config: Settings,
  ) {
    const { ssrfMitigation } = settings;
    const guard = switchable(guardTracker, ssrfMitigation.key, () => config.get(ssrfMitigation));
    this.http = new SharedHttp(guard);
  }

  async announce(target: Target, request: Announce): Promise<AnnounceReply> {
    const replies = await this.ask(target, (protocol, endpoint) =>
      protocol.announce(endpoint, request),
    );
    const [{ warning, ...first }] = replies;
    return {
      ...first,
      // Some trackers count IPv4 and IPv6 peers separately.
      leechers: replies.find(({ leechers }) => leechers !== 0)?.leechers ?? first.leechers,
      peers: replies.flatMap(({ peers }) => peers),
      warning: warning && hideSecrets(warning, target.url),
    };
  }

  async scrape(target: Target, infoHash: string): Promise<Counts> {
    const [counts] = await this.ask(target, (protocol, endpoint) =>
      protocol.scrape(endpoint, infoHash),
    );
    return counts;
  }

  /** BEP 7: asks once over IPv4 and once over IPv6, so that the tracker learns both addresses. */
  private async ask<R>(target: Target, question: TrackerCall<R>): Promise<[R, ...R[]]> {
    const { scheduler, http } = this;
    const control = new AbortController();
    const { signal } = control;
    const abort = (): void => control.abort(new Error('it did not answer in time'));
    const deadline = scheduler.timer(abort);
    target.signal?.addEventListener('abort', abort);
    try {
      target.signal?.throwIfAborted();
      const url = URL.canParse(target.url) ? new URL(target.url) : undefined;
      const protocol = PROTOCOLS.get(url?.protocol ?? '');
      const problem = whyUnusable(target.url);
      if (!url || !protocol || problem) throw new Error(problem);
      knownNetworks(this.extensions).assertReachesUrl(target.network, url);
      const transport = transportFor(this.extensions, target.network);
      deadline.schedule(REQUEST_LIMIT_MS * (transport.patience ?? 1));
      const hosts = await unlessAborted(transport.resolve(url.hostname), signal);
      const answers: R[] = [];
      const errors: unknown[] = [];
      const askFamily = async (family: string[]): Promise<void> => {
        for (const host of family) {
          try {
            const endpoint = { url, host, transport, scheduler, signal, http };
            answers.push(await question(protocol, endpoint));
          } catch (error) {
            errors.push(error);
            if (!(error instanceof TrackerRefusal) && !signal.aborted) continue;
          }
          deadline.schedule(OTHER_FAMILY_MS);
          return;
        }
      };
      await Promise.all(byFamily(hosts).map(askFamily));
      if (answers.length > 0) return answers as [R, ...R[]];
      throw errors.sort((a, b) => weightOf(b) - weightOf(a))[0];
    } catch (error) {
      // eslint-disable-next-line preserve-caught-error -- the cause may quote the passkey
      throw new Error(hideSecrets(describeError(error), target.url));
    } finally {
      deadline.cancel();
      target.signal?.removeEventListener('abort', abort);
    }
  }
}
