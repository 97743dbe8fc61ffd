// Reads i2ptunnel.config and i2ptunnel.config.d/, and splits them into one section for each tunnel.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeText, describeError, failure, ifMissing, parseProperties } from 'boojum/api';
import { readFileLimited } from 'boojum/api';

const MAIN_FILE = 'i2ptunnel.config';
const FOLDER = 'i2ptunnel.config.d';
const MAX_FILE_BYTES = 4 * 1024 * 1024;
const NUMBERED = /^tunnel\.(0|[1-9]\d{0,5})\.(.+)$/;

export interface KeyEntry {
  /** Undefined if the line could not be parsed. `origin` then includes the reason. */
  value: string | undefined;
  /** Such as `i2ptunnel.config line 3`. */
  origin: string;
}

export interface Section {
  /** The tunnel's name if it has no `name` key. */
  label: string;
  /** By key, without `tunnel.N.`. */
  entries: Map<string, KeyEntry>;
}

export interface Sections {
  sections: Section[];
  problems: string[];
}

/** A file in the folder may hold one tunnel whose keys have no prefix, and numbered tunnels. */
export function parseSections(file: string, text: string): Sections {
  const { entries, warnings } = parseProperties(text);
  const lines = text.split(/\r\n|[\n\r\u2028\u2029]/);
  const problems: string[] = [];
  const numbered: (Section | undefined)[] = [];
  const stem = file.replace(/^.*\/|\.config$/g, '');
  const own: Section | undefined =
    file === MAIN_FILE ? undefined : { label: stem, entries: new Map() };

  function place(key: string, entry: KeyEntry): boolean {
    const [, number, rest = key] = NUMBERED.exec(key) ?? [];
    const label = `${own ? stem : 'tunnel'}.${number ?? ''}`;
    const section = number ? (numbered[Number(number)] ??= { label, entries: new Map() }) : own;
    section?.entries.set(rest, entry);
    return section !== undefined;
  }

  for (const [key, { value, line }] of entries) {
    const origin = `${file} line ${line}`;
    if (place(key, { value, origin })) continue;
    problems.push(
      `${origin}: ${key} is ignored; here keys start with tunnel.N., as in tunnel.0.type`,
    );
  }
  for (const { line, message } of warnings) {
    const [key = ''] = /[^\s:=]+/.exec(lines[line - 1] ?? '') ?? [];
    const origin = `${file} line ${line}: ${message}`;
    // The bad line may have been meant to restrict access, so its tunnel must not start.
    const isCosmetic = /^(tunnel\.\d+\.)?(name|description)$/.test(key);
    if (isCosmetic || !place(key, { value: undefined, origin })) problems.push(origin);
  }

  const sections = own?.entries.size ? [own] : [];
  for (const [number, section] of numbered.entries()) {
    if (!section) {
      const missing = `tunnel.${number}`;
      const advice = 'number them from 0 with no gaps';
      problems.push(
        `${file}: the tunnels after ${missing} are skipped, as it is missing; ${advice}`,
      );
      break;
    }
    sections.push(section);
  }
  return { sections, problems };
}

/** `isComplete` is false if a file could not be read. */
export async function readSections(home: string): Promise<Sections & { isComplete: boolean }> {
  const all: Sections & { isComplete: boolean } = { sections: [], problems: [], isComplete: true };
  const unreadable = (error: unknown): undefined => {
    all.problems.push(describeError(error));
    all.isComplete = false;
    return undefined;
  };
  const names = await readdir(join(home, FOLDER))
    .catch(ifMissing)
    .catch((error: unknown) => unreadable(failure(`cannot read ${join(home, FOLDER)}`, error)));
  const inFolder = (names ?? []).filter((name) => /^[^.].*\.config$/.test(name)).sort();
  for (const file of [MAIN_FILE, ...inFolder.map((name) => `${FOLDER}/${name}`)]) {
    const text = await readFileLimited(join(home, file), MAX_FILE_BYTES)
      .then(decodeText)
      .catch(ifMissing)
      .catch(unreadable);
    const { sections, problems } = parseSections(file, text ?? '');
    all.sections = all.sections.concat(sections);
    all.problems = all.problems.concat(problems);
  }
  return all;
}
