import { rm, writeFile } from 'node:fs/promises';
import { fallbackPaths, oneAtATime, writeFileAtomic } from '../../../core/api/index.js';
import type { Disposable, Logger, Saver } from '../../../core/api/index.js';
import { OWNER_ONLY } from '../access/token.js';
import { CONTACT_NAME, contactPath, type ConsoleContact } from '../access/contact.js';

/**
 * Errors are ignored: a leftover file is harmless, since its secrets work only while the console
 * runs.
 */
async function removeAll(paths: readonly string[]): Promise<void> {
  for (const path of paths) await rm(path, { force: true }).catch(() => undefined);
}

/**
 * Writes to the first shared folder that allows it. The `wx` flag keeps it from following a planted
 * link.
 */
async function writeFallback(choices: readonly string[][], text: string): Promise<boolean> {
  for (const paths of choices) {
    try {
      for (const path of paths) await writeFile(path, text, { flag: 'wx', mode: OWNER_ONLY });
      return true;
    } catch {
      await removeAll(paths);
    }
  }
  return false;
}

/** Writes console.json, or a fallback file while the home folder cannot be written. */
export async function publishContact(
  { home, saver, log }: { home: string; saver: Saver; log: Logger },
  contact: ConsoleContact,
): Promise<Disposable> {
  const text = `${JSON.stringify(contact)}\n`;
  const fallbacks = await fallbackPaths(home, CONTACT_NAME);
  const everyCopy = [contactPath(home), ...fallbacks.flat()];
  const inTurn = oneAtATime();
  // Files left by a crash would mislead the commands, and on a full disk their space is needed.
  await removeAll(everyCopy);
  const error = await saver.save(CONTACT_NAME, () =>
    inTurn(async () => {
      await writeFileAtomic(contactPath(home), text, OWNER_ONLY);
      await removeAll(fallbacks.flat());
    }),
  );
  if (error && !(await inTurn(() => writeFallback(fallbacks, text))))
    log.crit('commands such as "boojum list" cannot find the console', error);
  return {
    dispose() {
      saver.forget(CONTACT_NAME);
      return inTurn(() => removeAll(everyCopy));
    },
  };
}
