// Keeps a torrent from writing over Boojum's own folders or another torrent's files. Two paths can
// be one file through a link, a second mount, a pool or a disk that ignores letter case. Where the
// names allow that, the storage is asked to test it.
import { realpath } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import { RequestError } from '../api/session.js';
import type { StorageProvider } from '../api/storage.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { foldName } from '../metainfo/safe-names.js';
import { layOut } from '../torrent/layout.js';
import type { Placement, TorrentRecord } from '../torrent/record.js';

const REAL_PATHS_MS = 10_000;

const isInside = (inner: string, outer: string): boolean =>
  inner.startsWith(outer) &&
  (inner.length === outer.length || inner[outer.length] === sep || outer.endsWith(sep));

/** Resolves the symbolic links in the part of the path that exists. */
async function realPathOf(path: string): Promise<string> {
  const real = await realpath(path).catch(() => undefined);
  return (
    real ?? (dirname(path) === path ? path : join(await realPathOf(dirname(path)), basename(path)))
  );
}

/** The path itself, then each folder above it. */
function ancestry(path: string): string[] {
  return dirname(path) === path ? [] : [path, ...ancestry(dirname(path))];
}

function placesOf(record: TorrentRecord): Placement[] {
  if (!record.moveTo && record.dir === record.location) return [record];
  const places = [record, ...(record.moveTo ? [record.moveTo] : [])];
  return places.flatMap((at) =>
    at.dir === at.location ? [at] : [at, { ...at, location: at.dir }],
  );
}

/** Turns another torrent's path into the path by which this torrent would reach the same file. */
type PathTranslation = (path: string) => string;

/** The files of other torrents, and the folders that hold them, with their names folded. */
class TakenPaths {
  readonly files = new Set<string>();
  readonly folders = new Set<string>();

  add(path: string): void {
    const file = foldName(path);
    this.files.add(file);
    for (let up = dirname(file); up !== dirname(up) && !this.folders.has(up); up = dirname(up))
      this.folders.add(up);
  }
}

export interface PathOwnersInputs {
  /** Folders in which a download could replace settings or code. */
  readonly reserved: readonly string[];
  records(): readonly { record: TorrentRecord }[];
  loadMetainfo(infoHash: string): Promise<Metainfo>;
  now(): number;
  /** Without a storage, two paths are the same only if they are equal once links are resolved. */
  storage?(): StorageProvider | undefined;
}

export class PathOwners {
  private realDirs = { at: 0, paths: new Map<string, string>() };

  constructor(private readonly inputs: PathOwnersInputs) {}

  async assertAllowed(dir: string, name?: string): Promise<void> {
    const path = await realPathOf(join(dir, name ?? ''));
    for (const folder of this.inputs.reserved) {
      const reserved = await realPathOf(folder);
      const isWithin = await this.findAmong(ancestry(path), reserved);
      if (isWithin ?? (name !== undefined && (await this.findAmong(ancestry(reserved), path)))) {
        throw new RequestError(
          'invalid',
          `no download may land in ${folder}, which is Boojum's own; choose another folder`,
        );
      }
    }
  }

  /** The indexes of the files that would collide with another torrent's, here or where they end up. */
  async sharedFiles(
    own: TorrentRecord,
    { files, name }: Metainfo,
    at: Placement,
  ): Promise<Set<number>> {
    const shared = new Set<number>();
    for (const dir of new Set([at.location, at.dir])) {
      const realDir = await realPathOf(dir);
      const taken = await this.pathsOfOthers(own, join(realDir, name));
      if (taken.files.size === 0) continue;
      const top = foldName(realDir);
      files.forEach((file, index) => {
        let path = foldName(join(realDir, file.path));
        if (taken.folders.has(path)) shared.add(index);
        for (; path.length > top.length; path = dirname(path))
          if (taken.files.has(path)) shared.add(index);
      });
    }
    return shared;
  }

  /** The paths that other torrents have in or around `root`. Each folder is resolved only once. */
  private async pathsOfOthers(own: TorrentRecord, root: string): Promise<TakenPaths> {
    const taken = new TakenPaths();
    const ownNames = new Set(ancestry(root).map((path) => foldName(basename(path))));
    const rootName = foldName(basename(root));
    const folders = new Map<string, { dir: string; mayBeInRoot: boolean }>();
    for (const { record } of this.inputs.records().slice()) {
      // If neither torrent is placed yet, the earlier one gets the name.
      const yields = !record.placed && (own.placed || record.rank > own.rank);
      if (record === own || record.fileCount === 0 || yields) continue;
      for (const at of placesOf(record)) {
        let folder = folders.get(at.location);
        if (!folder) {
          const dir = await this.realDir(at.location);
          folder = { dir, mayBeInRoot: foldName(dir).split(sep).includes(rootName) };
          folders.set(at.location, folder);
        }
        if (!folder.mayBeInRoot && !ownNames.has(foldName(at.name))) continue;
        const translate = await this.overlap(root, join(folder.dir, at.name));
        if (!translate) continue;
        for (const path of await this.pathsOf(record, at))
          taken.add(translate(join(folder.dir, path)));
      }
      if (record.linksInto !== undefined)
        await this.addLinked(record, record.linksInto, root, taken);
    }
    return taken;
  }

  /** If the torrent's metainfo cannot be read, its whole folder counts as taken. */
  private async pathsOf({ infoHash }: TorrentRecord, at: Placement): Promise<string[]> {
    const metainfo = await this.inputs.loadMetainfo(infoHash).catch(() => undefined);
    return metainfo ? layOut(metainfo, at).files.map(({ path }) => path) : [at.name];
  }

  /** Adds the files in `root` that another torrent's symbolic links lead to. */
  private async addLinked(
    record: TorrentRecord,
    linksInto: string,
    root: string,
    taken: TakenPaths,
  ): Promise<void> {
    const translate = await this.overlap(root, linksInto);
    const provider = this.inputs.storage?.();
    if (!translate || !provider) return;
    try {
      const metainfo = layOut(await this.inputs.loadMetainfo(record.infoHash), record);
      const request = { metainfo, dir: record.location, notice: () => undefined };
      const storage = await provider.open(request);
      for (const state of await storage.stat().finally(() => storage.close()))
        if (state?.linkedTo) taken.add(translate(state.linkedTo));
    } catch {
      taken.add(translate(linksInto));
    }
  }

  /** Returns undefined unless one of the two paths equals or contains the other. */
  private async overlap(own: string, other: string): Promise<PathTranslation | undefined> {
    if (isInside(own, other) || isInside(other, own)) return (path) => path;
    const theirs = await this.findAmong(ancestry(other), own);
    if (theirs !== undefined) return (path) => own + path.slice(theirs.length);
    const ours = await this.findAmong(ancestry(own), other);
    return ours === undefined ? undefined : (path) => ours + path.slice(other.length);
  }

  /** The first of the candidates that is the same file or folder as `path`. */
  private async findAmong(candidates: string[], path: string): Promise<string | undefined> {
    const name = foldName(basename(path));
    for (const candidate of candidates) {
      if (candidate === path) return candidate;
      if (foldName(basename(candidate)) !== name) continue;
      if (await this.inputs.storage?.()?.isSamePath?.(candidate, path)) return candidate;
    }
    return undefined;
  }

  private async realDir(location: string): Promise<string> {
    const now = this.inputs.now();
    if (now - this.realDirs.at > REAL_PATHS_MS) this.realDirs = { at: now, paths: new Map() };
    const { paths } = this.realDirs;
    const dir = paths.get(location) ?? (await realPathOf(location));
    paths.set(location, dir);
    return dir;
  }
}
