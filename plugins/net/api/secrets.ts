// Private trackers put a user's passkey in the path, the query or the user name of a URL.

const PLAIN_PATH = /^(announce|scrape)(\.[a-z]{1,5})?$/i;
/** Anything shorter is a word such as "1" or "php", and hiding it would garble messages. */
const SHORTEST_SECRET = 6;

/** The URL with everything that could be a passkey left out. */
export function displayUrl(text: string): string {
  if (!URL.canParse(text)) return '(a malformed URL)';
  const { protocol, host, pathname } = new URL(text);
  const segments = pathname
    .split('/')
    .map((part) => (part === '' || PLAIN_PATH.test(part) ? part : '…'));
  return `${protocol}//${host}${segments.join('/')}`;
}

/** Removes the possible passkeys of `url` from a server's message, which may quote the request. */
export function hideSecrets(message: string, url: string): string {
  if (!URL.canParse(url)) return message;
  const { username, password, pathname, search, searchParams } = new URL(url);
  const values = search
    .slice(1)
    .split('&')
    .map((pair) => pair.slice(pair.indexOf('=') + 1));
  return [username, password, ...pathname.split('/'), ...values, ...searchParams.values()]
    .filter((part) => part.length >= SHORTEST_SECRET && !PLAIN_PATH.test(part))
    .reduce((text, secret) => text.replaceAll(secret, '…'), message);
}

/** Removes possible passkeys from every URL and magnet link in a message. */
export function hideUrls(message: string): string {
  return message
    .replace(/\bmagnet:\?[^\s"]+/gi, 'magnet:…')
    .replace(/\b[a-z]{2,10}\d?:\/\/[^\s"]*[^\s"':;,.)]/gi, displayUrl);
}
