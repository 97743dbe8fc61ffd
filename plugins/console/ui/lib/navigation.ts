import { signal } from '@preact/signals';

const here = (): string => location.pathname.slice(new URL(document.baseURI).pathname.length);

/** The current page's path, relative to the console's base URL and with no leading slash. */
export const currentPath = signal(here());

export function navigate(path: string): void {
  history.pushState(null, '', new URL(path || '.', document.baseURI));
  currentPath.value = here();
}

addEventListener('popstate', () => (currentPath.value = here()));
