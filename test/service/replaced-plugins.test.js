// A built-in plugin has no privilege: its source also works as an installed package.
import fs from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { boojumArgs } from '../support/boojum.js';
import { tempDir } from '../support/data.js';
import { namedTorrent } from '../support/downloads.js';
import { fileServer, filesOf } from '../support/file-server.js';
import { INSTALLED } from '../support/installed.js';
import { newSigner } from '../support/packages.js';
import { onCleanup, start } from '../support/process.js';
import { listening } from '../support/servers.js';
import { frames, message, PROTOCOL } from '../support/wire-peer.js';

const REPLACED = ['pex', 'webseed'];
const EXTENDED = 20;

/** Copies the product without the replaced plugins, and returns a function that runs its command. */
function strippedBoojum(home) {
  const dir = tempDir();
  const omitted = REPLACED.map((name) => join(INSTALLED, 'dist/plugins', name));
  fs.cpSync(INSTALLED, dir, { recursive: true, filter: (path) => !omitted.includes(path) });
  fs.symlinkSync(dirname(INSTALLED), join(dir, 'node_modules'));
  return async (...args) => {
    const [, ...rest] = boojumArgs(args, { home });
    const child = start(process.execPath, [join(dir, 'dist/boojum.js'), ...rest]);
    return (await child.waitForSuccess()).stdout;
  };
}

/** Builds a plugin as an outside author would, and checks that it took no code but its own. */
async function buildAlone(name) {
  const source = fileURLToPath(new URL(`../../plugins/${name}`, import.meta.url));
  const dir = tempDir();
  const { metafile } = await build({
    absWorkingDir: source,
    entryPoints: ['module.ts'],
    outdir: dir,
    bundle: true,
    format: 'esm',
    platform: 'node',
    external: ['boojum/api'],
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((path) => path.startsWith('..'))).toEqual([]);
  fs.copyFileSync(join(source, 'plugin.config'), join(dir, 'plugin.config'));
  fs.writeFileSync(join(dir, 'package.json'), '{ "type": "module" }');
  return dir;
}

/** Starts a peer that has no pieces, and names the seeder in a PEX message. */
function startIntroducer(infoHash, seederAddress) {
  const port = Number(seederAddress.split(':')[1]);
  const compact = Buffer.of(127, 0, 0, 1, port >> 8, port & 0xff);
  const extended = (id, ...parts) =>
    message(EXTENDED, Buffer.of(id), ...parts.map((part) => Buffer.from(part)));
  async function serve(socket) {
    const incoming = frames(socket);
    await incoming.next();
    const reserved = Buffer.from('0000000000100000', 'hex');
    socket.write(Buffer.concat([PROTOCOL, reserved, Buffer.from(infoHash, 'hex')]));
    socket.write(Buffer.concat([Buffer.alloc(20, 'i'), extended(0, 'd1:md6:ut_pexi1eee')]));
    for await (const frame of incoming) {
      const [, id] = /6:ut_pexi(\d+)e/.exec(frame.toString('latin1')) ?? [];
      if (id) socket.write(extended(Number(id), 'd5:added6:', compact, 'e'));
    }
  }
  const sockets = [];
  onCleanup(() => sockets.forEach((socket) => socket.destroy()));
  return listening(
    createServer((socket) => {
      sockets.push(socket);
      serve(socket).catch(() => socket.destroy());
    }),
  );
}

test('webseed and pex, packed and installed in place of the built-in ones, download', async () => {
  const [home, dir] = [tempDir(), tempDir()];
  const boojum = strippedBoojum(home);
  const { keyPath } = await newSigner({ home });
  for (const name of REPLACED) {
    const su3 = join(dir, `${name}.su3`);
    await boojum('plugin', 'pack', await buildAlone(name), '--key', keyPath, '-o', su3);
    await boojum('plugin', 'install', su3);
    const shown = JSON.parse(await boojum('plugin', 'show', name, '--json'));
    expect(shown).toMatchObject({ builtIn: false, signer: 'me@example.org' });
  }
  async function expectDownload({ name, bytes, content }, ...args) {
    const path = join(dir, `${name}.torrent`);
    fs.writeFileSync(path, bytes);
    await boojum('get', path, '-o', dir, ...args);
    expect(fs.readFileSync(join(dir, name)).equals(content)).toBe(true);
  }

  const server = await fileServer(filesOf(namedTorrent('from-web')));
  await expectDownload(namedTorrent('from-web', 100_000, { 'url-list': `${server.url}/` }));

  const torrent = namedTorrent('from-pex');
  const seeder = await torrent.seed();
  await expectDownload(torrent, '--peer', await startIntroducer(torrent.infoHash, seeder.address));
});
