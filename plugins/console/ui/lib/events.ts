// The one event stream that all pages share.
import { signal } from '@preact/signals';
import type { SessionStats } from '../../../snark/api/index.js';
import { api, apiUrl } from './api.js';

const RETRY_MS = 2000;
/**
 * A broken link does not close the connection, so missing two `alive` events counts as losing it.
 */
const SILENCE_MS = 45_000;

export const connected = signal(true);
/** The session's statistics. Null while snark is stopped, and undefined before the first event. */
export const session = signal<SessionStats | null | undefined>(undefined);

const listeners = new Map<string, Set<(data: never) => void>>();
let source: EventSource | undefined;
let timer: number | undefined;

function listenFor(type: string): void {
  source?.addEventListener(type, (event: MessageEvent<string>) => {
    restartSilenceTimer();
    const data = JSON.parse(event.data) as never;
    for (const listener of listeners.get(type) ?? []) listener(data);
  });
}

/**
 * Listens for an event of docs/api.md, and returns a function that stops listening. A `reset` event
 * follows each reconnection.
 */
export function onEvent(type: string, listener: (data: never) => void): () => void {
  if (!listeners.has(type)) listenFor(type);
  const all = listeners.get(type) ?? new Set();
  listeners.set(type, all.add(listener));
  return () => void all.delete(listener);
}

function disconnect(): void {
  source?.close();
  source = undefined;
  clearTimeout(timer);
}

// Reconnects by hand, because EventSource stops retrying after a proxy's error page and does not
// report a 401. The request to /router opens the login page if the login has expired.
function onLost(): void {
  disconnect();
  connected.value = false;
  timer = window.setTimeout(() => void api.get('/router').then(connect, connect), RETRY_MS);
}

function restartSilenceTimer(): void {
  clearTimeout(timer);
  timer = window.setTimeout(onLost, SILENCE_MS);
}

/** A browser keeps only six connections to a host, so a hidden tab closes its stream. */
export function connect(): void {
  disconnect();
  if (document.hidden) return;
  source = new EventSource(apiUrl('/events'));
  for (const type of listeners.keys()) listenFor(type);
  source.onopen = () => (connected.value = true);
  source.onerror = onLost;
  restartSilenceTimer();
}

document.addEventListener('visibilitychange', connect);
onEvent('alive', restartSilenceTimer);
onEvent('session', (data: SessionStats | null) => (session.value = data));
