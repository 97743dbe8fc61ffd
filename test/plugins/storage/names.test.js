import { basename, dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { foldName } from '../../../plugins/snark/api/index.ts';
import { placeFiles } from '../../../plugins/snark/metainfo/safe-names.ts';
import { fitPaths } from '../../../plugins/storage/fit-paths.ts';
import { onlyFillsHoles } from '../../../plugins/storage/holes.ts';
import { parseFstab, parseMountInfo } from '../../../plugins/storage/mounts.ts';
import { spellingKey } from '../../../plugins/storage/spellings.ts';
import { tempDir } from '../../support/data.js';
import { interceptFs } from '../../support/filesystems.js';

/** A disk that is stricter than any real one: Windows' rules, no emoji, and eCryptfs' short names. */
const takes = (name) =>
  !/[<>:"|?*\u{10000}-\u{10ffff}]/u.test(name) && Buffer.byteLength(name) <= 143;

/** Makes every folder act as such a disk, which also ignores letter case. */
function useStrictDisk() {
  const folded = (path) => join(dirname(path), foldName(basename(path)));
  for (const name of ['writeFile', 'lstat', 'rm']) {
    interceptFs(name, (real, path, ...args) =>
      takes(basename(path)) ? real(folded(path), ...args) : real(join(path, 'refused'), ...args),
    );
  }
}

const letter = fc.constantFrom(...'aA_:?ßé😀σς', 'ss', '.mkv', 'x'.repeat(70));
const name = fc.array(letter, { minLength: 1, maxLength: 4 }).map((parts) => parts.join(''));

test('fitted paths are distinct, suit the disk, and are not fitted a second time', async () => {
  const dir = tempDir();
  useStrictDisk();
  const files = fc.array(fc.array(name, { minLength: 1, maxLength: 2 }), { maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(files, async (list) => {
      const paths = placeFiles(list.map((parts) => ['top?', ...parts])).map(({ path }) => path);
      const fitted = await fitPaths(dir, paths);
      expect(fitted.flatMap((path) => path.split('/')).every(takes)).toBe(true);
      const folded = fitted.map(foldName);
      expect(new Set(folded).size).toBe(paths.length);
      expect(folded.some((a) => folded.some((b) => b.startsWith(`${a}/`)))).toBe(false);
      expect(await fitPaths(dir, fitted)).toEqual(fitted);
    }),
    { numRuns: 200 },
  );
});

test("a name has one key in every client's spelling, and other words have another", () => {
  const short = name.filter((text) => text.length < 60);
  fc.assert(
    fc.property(short, fc.constantFrom('', '_', ' ', '-', '\uf022'), (text, substitute) => {
      const respelled = text.normalize('NFD').replace(/[:?]/g, substitute);
      expect(spellingKey(respelled)).toBe(spellingKey(text));
      expect(spellingKey(`${text}2`)).not.toBe(spellingKey(text));
    }),
  );
});

test('a write may fill holes, and change no other byte', () => {
  const position = fc.nat(2999);
  fc.assert(
    fc.property(position, fc.integer({ min: 512, max: 3000 }), position, (start, length, other) => {
      const wanted = Buffer.alloc(3000, 7);
      const existing = Buffer.from(wanted).fill(0, start, Math.min(3000, start + length));
      expect(onlyFillsHoles(existing, wanted)).toBe(true);
      existing[other] = 9;
      expect(onlyFillsHoles(existing, wanted)).toBe(false);
    }),
  );
});

test('mount points are read as the kernel and fstab write them', () => {
  const escape = (path) =>
    path.replace(/[ \t\n\\]/g, (c) => `\\${c.charCodeAt(0).toString(8).padStart(3, '0')}`);
  const point = fc.string({ unit: fc.constantFrom(...'a é\t\n\\#0'), minLength: 1 });
  fc.assert(
    fc.property(point, (text) => {
      const path = `/mnt/${text}`;
      const table = `36 35 98:0 / ${escape(path)} rw - ext4 /dev/sdb rw\n37 35 0:9 / /auto rw - autofs x rw\n`;
      expect(parseMountInfo(table)).toEqual([path]);
      const fstab = `# /dev/old /old\r\n\n  UUID=1\t${escape(path)}/ ext4 nofail\r\n/swap none swap\n`;
      expect(parseFstab(fstab)).toEqual([path]);
    }),
  );
});
