// SAM's lines: a few words, then KEY=VALUE pairs whose values may be quoted.
import type { Duplex } from 'node:stream';
import { printable, readUntil } from '../../../core/api/index.js';
import { parseDestination, type Destination } from '../api/index.js';

/** Eight times the longest line in use, which is a reply with an RSA private key. */
const MAX_LINE_BYTES = 32 * 1024;
const MAX_MESSAGE_LENGTH = 200;

export type SamFields = Readonly<Record<string, string | number>>;

export interface SamLine {
  /** `HELLO REPLY`, for example. */
  words: string;
  fields: Map<string, string>;
}

const TOKEN = /([^\s=]+)(?:=(?:"((?:[^"\\]|\\.)*)"?|(\S*)))?/gs;

export function parseLine(text: string): SamLine {
  const words: string[] = [];
  const fields = new Map<string, string>();
  for (const [, key = '', quoted, plain] of text.matchAll(TOKEN)) {
    const value = quoted?.replace(/\\(.)/gs, '$1') ?? plain;
    if (value !== undefined) fields.set(key, value);
    else if (fields.size === 0) words.push(key);
  }
  return { words: words.join(' '), fields };
}

export function formatLine(words: string, fields: SamFields = {}): string {
  const pairs = Object.entries(fields).map(([key, given]) => {
    const value = String(given);
    if (!/^[^\s="\\]+$/.test(key) || /\p{Cc}/u.test(key + value)) {
      throw new Error(`the option "${printable(key)}" cannot be sent to an I2P router`);
    }
    return /^[^\s"\\]+$/.test(value)
      ? `${key}=${value}`
      : `${key}="${value.replace(/["\\]/g, '\\$&')}"`;
  });
  return `${[words, ...pairs].join(' ')}\n`;
}

export const readLine = (socket: Duplex): Promise<string> =>
  readUntil(socket, '\n', MAX_LINE_BYTES);

const REASONS = new Map([
  ['CANT_REACH_PEER', 'it cannot be reached'],
  ['DUPLICATED_DEST', 'another session is using the same key'],
  ['INVALID_ID', 'the I2P router has lost the session'],
  ['INVALID_KEY', 'the router does not know that name or key'],
  ['KEY_NOT_FOUND', 'the router does not know that name'],
  ['NOVERSION', 'the I2P router is too old for SAM 3.1'],
  ['TIMEOUT', 'timed out'],
]);

/** A reply whose RESULT is not OK. */
export class SamRefusal extends Error {
  constructor(
    readonly result: string,
    detail: string | undefined,
  ) {
    super(REASONS.get(result) ?? printable((detail ?? result).slice(0, MAX_MESSAGE_LENGTH)));
  }
}

/** The fields of a reply. Throws unless its RESULT is OK. */
export function parseReply(text: string): SamLine['fields'] {
  const { fields } = parseLine(text);
  const result = fields.get('RESULT');
  if (result === undefined) throw new Error('what answers there does not speak SAM');
  if (result !== 'OK') throw new SamRefusal(result, fields.get('MESSAGE'));
  return fields;
}

export interface SenderLine {
  from: Destination;
  fromPort: number;
  toPort: number;
}

/** Parses the line that the I2P router puts before an incoming stream or signed datagram. */
export function parseSender(text: string): SenderLine | undefined {
  const [first = ''] = text.split(/\s/, 1);
  const from = parseDestination(first);
  const { fields } = parseLine(text.slice(first.length));
  const port = (key: string): number => Number(fields.get(key)) & 0xffff;
  return from && { from, fromPort: port('FROM_PORT'), toPort: port('TO_PORT') };
}
