import { useEffect, useRef, useState } from 'preact/hooks';
import type { Page, ProblemReply } from '../../api/index.js';
import { api } from './api.js';
import { onEvent, session } from './events.js';
import { messageOf } from './format.js';

export interface Refresh {
  /** Repeat the request this long after each response, while the page is visible. */
  everyMs?: number;
  /** Repeat the request on these events, as well as after a reconnection. */
  on?: string[];
}

export interface Loaded<T> {
  data?: T;
  error?: string;
  reload: () => void;
}

/** Sends a GET and keeps its latest response. If `path` is null, no request is sent. */
export function useApi<T>(
  path: string | null,
  refresh: Refresh = {},
  read: (path: string) => Promise<T> = api.get,
): Loaded<T> {
  const { everyMs, on = [] } = refresh;
  const [state, setState] = useState<{ path?: string; data?: T; error?: string }>({});
  const [round, setRound] = useState(0);
  const reload = (): void => setRound((count) => count + 1);

  useEffect(() => {
    if (path === null) return;
    let isCurrent = true;
    let timer: number | undefined;
    const wait = (): void => {
      if (everyMs) timer = window.setTimeout(() => (document.hidden ? wait() : reload()), everyMs);
    };
    const settle = (result: typeof state): void => {
      if (!isCurrent) return;
      setState((old) => ({ path, data: old.path === path ? old.data : undefined, ...result }));
      wait();
    };
    read(path).then(
      (data) => settle({ data }),
      (error: unknown) => settle({ error: messageOf(error) }),
    );
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [path, round, everyMs]);

  useEffect(() => {
    const stops = ['reset', ...on].map((type) => onEvent(type, reload));
    return () => stops.forEach((stop) => stop());
  }, [on.join()]);

  return state.path === path ? { data: state.data, error: state.error, reload } : { reload };
}

/**
 * Calls `reload` after `subject` changes, at most once in `gapMs`. Unlike polling, it sends nothing
 * while idle.
 */
export function useRefresh(reload: () => void, subject: unknown, gapMs: number): void {
  const seen = useRef(subject);
  const timer = useRef<number | undefined>(undefined);
  useEffect(() => {
    if (seen.current === subject) return;
    seen.current = subject;
    timer.current ??= window.setTimeout(() => {
      timer.current = undefined;
      reload();
    }, gapMs);
  }, [subject]);
  useEffect(() => () => clearTimeout(timer.current), []);
}

/**
 * Loads up to `limit` problems, and reloads when they may have changed. A limit of 0 gets only the
 * total.
 */
export function useProblems(limit: number): Loaded<Page<ProblemReply>> {
  const problems = useApi<Page<ProblemReply>>(`/problems?limit=${limit}`, {
    everyMs: 30_000,
    on: ['plugin', 'setting'],
  });
  const now = session.value;
  const indicators = now && [
    now.torrents.error,
    now.torrents.missing,
    ...now.networks.map(({ state }) => state),
  ];
  useRefresh(problems.reload, indicators?.join(), 500);
  return problems;
}
