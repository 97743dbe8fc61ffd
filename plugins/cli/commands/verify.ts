import { join, resolve } from 'node:path';
import { formatCount, plural } from '../../../core/api/index.js';
import { readMetainfo, StorageProvider } from '../../snark/api/index.js';
import type { Bitfield, FileState, Metainfo, TorrentFile } from '../../snark/api/index.js';
import { withRouter, type CommonOptions } from '../invocation.js';
import { print } from '../output.js';
import { ProgressLine } from '../progress-line.js';

function sizeFault(file: TorrentFile, state: FileState | null | undefined): string | undefined {
  if (file.link || state?.size === file.length) return undefined;
  return state ? `${plural(state.size, 'byte')}, not ${formatCount(file.length)}` : 'missing';
}

/**
 * Returns a line for each damaged file. A piece that is bad because one file is short or missing is
 * not counted as damage to the other files in that piece.
 */
function findDamage(
  { files, geometry, format, layers }: Metainfo,
  states: (FileState | null)[],
  have: Bitfield,
): string[] {
  const explained = new Set<number>();
  files.forEach(({ offset, length }, index) => {
    const size = Math.min(length, states[index]?.size ?? 0);
    const { first, end } = geometry.piecesOf({ offset: offset + size, length: length - size });
    if (end > first) explained.add(first).add(end - 1);
  });
  return files.flatMap((file, index) => {
    const { first, end } = geometry.piecesOf(file);
    let bad = 0;
    for (let piece = first; piece < end; piece++)
      bad += Number(!have.has(piece) && !explained.has(piece));
    const isUnlayered = bad > 0 && format === 'v2' && !layers?.locate(first).tree.layer;
    const extent = isUnlayered
      ? 'damaged, and the torrent lacks the piece layer that would tell where'
      : `${bad} of ${plural(end - first, 'piece')} damaged`;
    const damage = bad > 0 ? extent : undefined;
    const fault = sizeFault(file, states[index]) ?? damage;
    return fault ? `${file.path}: ${fault}` : [];
  });
}

export async function verify(path: string, dir: string, options: CommonOptions): Promise<void> {
  let metainfo = await readMetainfo(path);
  const { pieceCount } = metainfo.geometry;
  const line = new ProgressLine();
  const { have, states } = await withRouter(options, ['storage'], async (router) => {
    const [provider] = router.extensions.all(StorageProvider);
    if (!provider) throw new Error('the storage plugin is switched off in plugins.config');
    const request = { metainfo, dir: resolve(dir), notice: (text: string) => line.note(text) };
    const paths = (await provider.locate?.(request, { search: true })) ?? [];
    const files = metainfo.files.map((file, index) => ({
      ...file,
      path: paths[index] ?? file.path,
    }));
    metainfo = { ...metainfo, files, name: paths[0]?.split('/')[0] ?? metainfo.name };
    const storage = await provider.open({ ...request, metainfo });
    const onProgress = (fraction: number): void => line.show({ fraction, text: 'checking' });
    try {
      return { have: await storage.check({ onProgress }), states: await storage.stat() };
    } finally {
      line.clear();
      await storage.close();
    }
  });
  const where = join(dir, metainfo.name);
  const damage = findDamage(metainfo, states, have);
  if (damage.length === 0 && have.complete) {
    print(`${where} is whole: ${plural(pieceCount, 'piece')} checked`);
    return;
  }
  for (const fault of damage) print(fault);
  throw new Error(
    `${where} is not whole: ${have.count} of ${plural(pieceCount, 'piece')} good, ${plural(damage.length, 'file')} damaged`,
  );
}
