// Transmission gives a file a priority and a switch. In Boojum, skipping is a fourth priority.
import { extname } from 'node:path';
import { z } from 'zod';
import type { FilePriority, FileStatus } from 'boojum/api';
import { index, read, refuse, type Arguments } from '../input.js';
import type { InactiveValues } from '../saved-state.js';

const LEVELS = ['low', 'normal', 'high'] as const;
type Level = (typeof LEVELS)[number];

/** In the order that Transmission applies them. */
const LISTS = {
  'files-unwanted': { wanted: false },
  'files-wanted': { wanted: true },
  'priority-high': { level: 'high' },
  'priority-low': { level: 'low' },
  'priority-normal': { level: 'normal' },
} as const;

export type FileLists = [name: keyof typeof LISTS, indexes: number[]][];

interface Choice {
  wanted: boolean;
  level: Level;
}

const spareKey = (file: number): string => `priority.${file}`;

function choiceOf(priority: FilePriority, file: number, spare: InactiveValues): Choice {
  if (priority !== 'skip') return { wanted: true, level: priority };
  const level = LEVELS.find((each) => each === spare[spareKey(file)]) ?? 'normal';
  return { wanted: false, level };
}

export function readFileLists(args: Arguments): FileLists {
  return (Object.keys(LISTS) as (keyof typeof LISTS)[])
    .filter((name) => (args[name] ?? undefined) !== undefined)
    .map((name) => [name, read(z.array(index), args[name], name)]);
}

/**
 * Applies the lists to the priorities, and returns the skipped files' levels too. An empty list is
 * all files.
 */
export function chooseFiles(
  current: readonly FilePriority[],
  before: InactiveValues,
  lists: FileLists,
): { priorities: FilePriority[]; spare: InactiveValues } {
  const choices = current.map((priority, file) => choiceOf(priority, file, before));
  for (const [name, indexes] of lists) {
    for (const file of indexes.length > 0 ? indexes : choices.keys()) {
      const choice = choices[file] ?? refuse(`${name}: the torrent has no file ${file}`);
      Object.assign(choice, LISTS[name]);
    }
  }
  const spare: InactiveValues = {};
  choices.forEach(({ wanted, level }, file) => {
    const kept = wanted || level === 'normal' ? undefined : level;
    if (kept !== before[spareKey(file)]) spare[spareKey(file)] = kept;
  });
  return { priorities: choices.map(({ wanted, level }) => (wanted ? level : 'skip')), spare };
}

export const describeFile = ({ path, length, remaining }: FileStatus) => ({
  name: path,
  length,
  bytesCompleted: length - remaining,
});

export function describeFileState(file: FileStatus, spare: InactiveValues) {
  const { wanted, level } = choiceOf(file.priority, file.index, spare);
  const bytesCompleted = file.length - file.remaining;
  return { bytesCompleted, wanted, priority: LEVELS.indexOf(level) - 1 };
}

/** Clients only choose an icon by the media type, so the common types are enough. */
const MEDIA_TYPES = new Map([
  ['.avi', 'video/x-msvideo'],
  ['.mkv', 'video/x-matroska'],
  ['.mp4', 'video/mp4'],
  ['.webm', 'video/webm'],
  ['.flac', 'audio/x-flac'],
  ['.m4a', 'audio/mp4'],
  ['.mp3', 'audio/mpeg'],
  ['.ogg', 'audio/ogg'],
  ['.jpg', 'image/jpeg'],
  ['.png', 'image/png'],
  ['.txt', 'text/plain'],
  ['.epub', 'application/epub+zip'],
  ['.iso', 'application/x-iso9660-image'],
  ['.pdf', 'application/pdf'],
  ['.zip', 'application/zip'],
]);

/** The type that has the most bytes. */
export function mainMediaType(files: readonly Pick<FileStatus, 'path' | 'length'>[]): string {
  const bytes = new Map<string, number>();
  for (const { path, length } of files) {
    const type = MEDIA_TYPES.get(extname(path).toLowerCase());
    if (type) bytes.set(type, (bytes.get(type) ?? 0) + length);
  }
  return [...bytes].sort((a, b) => b[1] - a[1])[0]?.[0] ?? 'application/octet-stream';
}
