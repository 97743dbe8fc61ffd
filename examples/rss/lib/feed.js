import { decodeLegacyText, decodeText } from 'boojum/api';
import sax from 'sax';

/** @typedef {{ id: string, title: string, link: string }} Item */

const MAX_ITEMS = 5000;
const TORRENT_TYPE = 'application/x-bittorrent';

/** @param {Buffer} bytes */
function decode(bytes) {
  const [, declared] =
    /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString('latin1', 0, 200)) ?? [];
  // A feed that declares UTF-8 is read as UTF-8, even if it has an invalid byte.
  if (/^utf-?8$/i.test(declared ?? '')) return bytes.toString();
  return declared ? decodeLegacyText(bytes, declared) : decodeText(bytes);
}

/**
 * Picks the link most likely to be the torrent. `link` comes last, since it is often a web page.
 * @param {Map<string, string>} fields
 */
function linkOf(fields) {
  return ['torrent', 'magneturi', 'enclosure', 'link']
    .map((name) => fields.get(name)?.trim())
    .find(Boolean);
}

/**
 * The items of an RSS or Atom feed. Real feeds are often not well-formed, so the parser is lenient.
 * @param {Buffer} bytes
 * @param {string} base The URL that relative links are resolved against.
 */
export function parseFeed(bytes, base) {
  const parser = sax.parser(false, { lowercase: true });
  /** @type {Item[]} */
  const items = [];
  /** @type {Map<string, string> | undefined} */
  let fields;
  let [root, text] = ['', ''];

  parser.onopentag = ({ name, attributes }) => {
    root ||= name;
    text = '';
    if (name === 'item' || name === 'entry') fields = new Map();
    const {
      url,
      href = url,
      type,
      rel = name,
    } = /** @type {Record<string, string>} */ (attributes);
    if (!href || !['link', 'enclosure'].includes(name)) return;
    const kind = type?.startsWith(TORRENT_TYPE) ? 'torrent' : rel === 'alternate' ? 'link' : rel;
    if (!fields?.has(kind)) fields?.set(kind, href);
  };
  parser.ontext = parser.oncdata = (part) => void (text += part);
  parser.onclosetag = (name) => {
    if (!fields) return;
    const field = name.endsWith(':magneturi') ? 'magneturi' : name;
    if (text.trim() && !fields.has(field)) fields.set(field, text.trim());
    text = '';
    if (name !== 'item' && name !== 'entry') return;
    const found = linkOf(fields);
    if (found && URL.canParse(found, base) && items.length < MAX_ITEMS) {
      const link = /^magnet:/i.test(found) ? found : new URL(found, base).href;
      const id = fields.get('guid') ?? fields.get('id') ?? link;
      items.push({ id, title: fields.get('title')?.replace(/\s+/g, ' ') ?? '', link });
    }
    fields = undefined;
  };
  parser.onerror = () => void parser.resume();
  parser.write(decode(bytes)).close();
  if (!['rss', 'feed', 'rdf:rdf'].includes(root)) throw new Error('it is not an RSS or Atom feed');
  return items;
}
