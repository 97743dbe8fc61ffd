// console.json, through which a command finds the running console. A crash leaves the file behind,
// and another program may then take the port. So both secrets in it are valid only while the
// console that made them is running.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { failure, fallbackPaths, ifMissing, readFallback } from '../../../core/api/index.js';

export interface ConsoleContact {
  version: 1;
  url: string;
  /** A secret that the console accepts in place of api.token. */
  key: string;
  /**
   * A secret that the console returns at /api/v1/router, which proves to a command that it has
   * reached the real console. A command never sends it.
   */
  instance: string;
  /** The SHA-256 fingerprint of the certificate, if the console speaks TLS. */
  certificate?: string;
}

export const CONTACT_NAME = 'console.json';

export const contactPath = (home: string): string => join(home, CONTACT_NAME);

/**
 * Fallback files are read first, because a read-only home folder may still hold the file of a dead
 * console.
 */
async function readText(home: string): Promise<string | undefined> {
  for (const path of (await fallbackPaths(home, CONTACT_NAME)).flat()) {
    const text = await readFallback(home, path);
    if (text) return text;
  }
  return readFile(contactPath(home), 'utf8').catch(ifMissing);
}

/** Resolves to undefined if there is no console.json. */
export async function readContact(home: string): Promise<ConsoleContact | undefined> {
  const path = contactPath(home);
  try {
    const text = await readText(home);
    if (text === undefined) return undefined;
    const contact = JSON.parse(text) as Partial<ConsoleContact> | null;
    if (contact?.version !== 1) throw new Error('it is from another version of Boojum');
    return contact as ConsoleContact;
  } catch (error) {
    throw failure(`cannot read ${path}`, error);
  }
}
