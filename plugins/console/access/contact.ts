// How a command finds the running console. A crash leaves the file behind, and another program may
// then take the port, so both secrets in it are worthless once the console that made them has gone.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { failure, fallbackPaths, ifMissing, readFallback } from '../../../core/api/index.js';

export interface Contact {
  version: 1;
  url: string;
  /** Accepted in place of api.token. */
  key: string;
  /** What the real console answers at /api/v1/router. A command never sends it. */
  instance: string;
  /** The SHA-256 fingerprint of the certificate, if the console speaks TLS. */
  certificate?: string;
}

export const CONTACT_NAME = 'console.json';

export const contactPath = (home: string): string => join(home, CONTACT_NAME);

/** A fallback comes first, since a read-only home folder keeps the file of a console that died. */
async function readText(home: string): Promise<string | undefined> {
  for (const path of (await fallbackPaths(home, CONTACT_NAME)).flat()) {
    const text = await readFallback(home, path);
    if (text) return text;
  }
  return readFile(contactPath(home), 'utf8').catch(ifMissing);
}

/** Undefined if no console has left one. */
export async function readContact(home: string): Promise<Contact | undefined> {
  const path = contactPath(home);
  try {
    const text = await readText(home);
    if (text === undefined) return undefined;
    const contact = JSON.parse(text) as Partial<Contact> | null;
    if (contact?.version !== 1) throw new Error('it is from another version of Boojum');
    return contact as Contact;
  } catch (error) {
    throw failure(`cannot read ${path}`, error);
  }
}
