import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { decodeText, homeDir } from '../../../core/api/index.js';
import { PASSWORD_LENGTH, savePassword } from '../../console/api/index.js';
import type { CommonOptions } from '../invocation.js';
import { printNote } from '../output.js';

async function fromTerminal(): Promise<string> {
  const noEcho = new Writable({ write: (_chunk, _encoding, done) => done() });
  const input = process.stdin;
  const reader = createInterface({ input, output: noEcho, terminal: true, historySize: 0 });
  const lines = reader[Symbol.asyncIterator]();
  const ask = async (prompt: string): Promise<string> => {
    process.stderr.write(prompt);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) throw new Error('interrupted; the password is not changed');
    return line.value;
  };
  try {
    const typed = await ask('New password: ');
    if (typed === (await ask('Once more: '))) return typed;
    throw new Error('the two differ, so the password is not changed; try again');
  } finally {
    reader.close();
  }
}

async function fromPipe(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > 4 * PASSWORD_LENGTH.max) break;
  }
  return decodeText(bytes).replace(/[\r\n]+$/, '');
}

export async function password(options: CommonOptions): Promise<void> {
  const chosen = await (process.stdin.isTTY ? fromTerminal() : fromPipe());
  await savePassword(homeDir(options.home), chosen);
  printNote('the password is set, and every browser must log in again');
}
