import { failure, type Extensions, type Scheduler } from '../../../core/api/index.js';
import { knownNetworks, METAINFO_LIMITS, parseMetainfoFrom } from '../../snark/api/index.js';
import { transportFor, type Metainfo } from '../../snark/api/index.js';
import { httpGet } from './http.js';
import { displayUrl } from './secrets.js';

const DEFAULT_LIMIT_MS = 120_000;

export interface FetchServices {
  extensions: Extensions;
  scheduler: Scheduler;
}
/** @deprecated Use `FetchServices`. */
export type FetchSurroundings = FetchServices;

export interface FetchOptions {
  maxBytes: number;
  signal?: AbortSignal;
  /** A network's name, or `both` as for a torrent. Defaults to the network that owns the URL. */
  network?: string;
  /** Defaults to two minutes, and longer on a slow network. */
  limitMs?: number;
}

/** Downloads a file. Any answer but 200 is an error, and errors show no passkey. */
export async function fetchBytes(
  text: string,
  { extensions, scheduler }: FetchServices,
  { maxBytes, signal, network, limitMs }: FetchOptions,
): Promise<Buffer> {
  let url = text;
  const control = new AbortController();
  const deadline = scheduler.timer(() => control.abort(new Error('timed out')));
  const abort = (): void => control.abort(signal?.reason);
  signal?.addEventListener('abort', abort);
  try {
    signal?.throwIfAborted();
    const transport = transportFor(extensions, knownNetworks(extensions).forFetching(url, network));
    url = transport.normalizeUrl?.(url) ?? url;
    if (!URL.canParse(url)) throw new Error('check its spelling');
    deadline.schedule(limitMs ?? DEFAULT_LIMIT_MS * (transport.patience ?? 1));
    const options = { signal: control.signal, maxBytes };
    const reply = await httpGet(transport, new URL(url), options);
    if (reply.status !== 200) throw new Error(`it answered ${reply.statusLine}`);
    return reply.body;
  } catch (error) {
    throw failure(`cannot fetch ${displayUrl(url)}`, error);
  } finally {
    deadline.cancel();
    signal?.removeEventListener('abort', abort);
  }
}

export const isHttpUrl = (source: string): boolean => /^https?:\/\//i.test(source);

/** Downloads and reads a .torrent file. Its errors show no passkey. */
export async function fetchMetainfo(
  url: string,
  services: FetchServices,
  options: Omit<FetchOptions, 'maxBytes'> = {},
): Promise<Metainfo> {
  const bytes = await fetchBytes(url, services, { ...options, maxBytes: METAINFO_LIMITS.bytes });
  return parseMetainfoFrom(displayUrl(url), bytes);
}
