import { isUtf8 } from 'node:buffer';
import { bencode, type BencodeValue } from '../../snark/api/index.js';
import { printJsonText } from '../output.js';

const isText = (bytes: Buffer): boolean => isUtf8(bytes) && !bytes.includes(0);

function keyToJson(key: string): string {
  const bytes = bencode.keyBytes(key);
  return JSON.stringify(isText(bytes) ? key : `hex:${bytes.toString('hex')}`);
}

/** Builds the JSON by hand, because JSON.stringify cannot print a BigInt. */
function toJson(value: BencodeValue, indent: string): string {
  if (typeof value !== 'object') return value.toString();
  const bytes = bencode.asBytes(value);
  if (bytes)
    return isText(bytes)
      ? JSON.stringify(bytes.toString())
      : `{ "hex": "${bytes.toString('hex')}" }`;
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const members = Object.entries(value as Record<string, BencodeValue>).map(
    ([key, member]) => `\n${inner}${isList ? '' : `${keyToJson(key)}: `}${toJson(member, inner)}`,
  );
  const body = members.length === 0 ? '' : `${members.join(',')}\n${indent}`;
  return isList ? `[${body}]` : `{${body}}`;
}

export async function bdecode(path: string): Promise<void> {
  printJsonText(toJson(await bencode.decodeFile(path), ''));
}
