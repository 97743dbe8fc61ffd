import type { Page } from '../../api/index.js';

const csrfToken = document.querySelector<HTMLMetaElement>('meta[name=csrf-token]')?.content ?? '';

class ApiError extends Error {
  constructor(
    /** The HTTP status, or 0 if there was no response. */
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The URL is relative, so that the console works under a proxy's sub-path. */
export const apiUrl = (path: string): string => `api/v1${path}`;

/** A Blob is sent as it is, and any other body as JSON. */
async function request<T>(method: string, url: string, body?: unknown): Promise<T> {
  const isRaw = body instanceof Blob;
  const headers: Record<string, string> = { 'X-CSRF-Token': csrfToken };
  if (body !== undefined)
    headers['Content-Type'] = `application/${isRaw ? 'octet-stream' : 'json'}`;
  const response = await fetch(url, {
    method,
    headers,
    body: isRaw ? body : JSON.stringify(body),
  }).catch(() => {
    throw new ApiError(0, 'Boojum does not answer; check that it is running');
  });
  if (response.status === 401) location.assign(new URL('login', document.baseURI));
  const isJson = response.headers.get('Content-Type')?.includes('json');
  const reply: unknown = isJson ? await response.json() : undefined;
  if (response.ok) return reply as T;
  const { error } = (reply ?? {}) as { error?: string };
  throw new ApiError(response.status, error ?? `the server answered ${response.status}`);
}

const verb =
  (method: string) =>
  <T = unknown>(path: string, body?: unknown): Promise<T> =>
    request<T>(method, apiUrl(path), body);

export const api = {
  get: verb('GET'),
  post: verb('POST'),
  put: verb('PUT'),
  patch: verb('PATCH'),
  delete: verb('DELETE'),
};

export async function logOut(): Promise<void> {
  await request('POST', 'logout');
  location.assign(new URL('login', document.baseURI));
}

const PAGE_SIZE = 10_000;

/** Reads every page of a paged route. */
export async function readAll<Item>(path: string): Promise<Item[]> {
  let all: Item[] = [];
  for (;;) {
    const { total, items } = await api.get<Page<Item>>(
      `${path}?offset=${all.length}&limit=${PAGE_SIZE}`,
    );
    all = all.concat(items);
    if (all.length >= total || items.length === 0) return all;
  }
}
