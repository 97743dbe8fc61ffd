// What bundling each dependency saves, in millions of instructions as valgrind counts them, which a
// busy machine does not change: node test/bench/bundling.js [PACKAGE]... It also needs strace.
// VERBS=info,list chooses among the commands.
// Each figure compares the shipped build with one that differs in that package alone.
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BUNDLED, bundleForNode } from '../../scripts/bundle.js';
import { startBoojum } from '../support/boojum.js';
import { tempDir, writeTree } from '../support/data.js';
import { INSTALLED } from '../support/installed.js';
import { start } from '../support/process.js';

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));

const VERBS = { '--version': [], info: ['a.torrent'], list: [], start: [] };
const PATIENCE = { timeoutMs: 900_000 };
const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const candidates = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(dependencies);

const work = writeTree(tempDir(), {
  'a.torrent': `d4:infod6:lengthi1e4:name1:a12:piece lengthi16384e6:pieces20:${'x'.repeat(20)}ee`,
});
fs.symlinkSync(join(INSTALLED, '..'), join(work, 'node_modules'));

/** Shows esbuild the packages that the source loads through `createRequire`. */
const plainRequire = (name) => ({
  name: 'plain-require',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      loader: 'ts',
      contents: fs
        .readFileSync(path, 'utf8')
        .replace(`createRequire(import.meta.url)('${name}')`, `require('${name}')`),
    })),
});

/** Builds the product with `name` bundled if it is shipped apart, and the other way round. */
async function variant(name) {
  const dir = join(work, name);
  fs.cpSync(INSTALLED, dir, { recursive: true });
  const bundled = BUNDLED.includes(name)
    ? BUNDLED.filter((each) => each !== name)
    : [...BUNDLED, name];
  await bundleForNode({ outdir: join(dir, 'dist'), bundled, plugins: [plainRequire(name)] });
  return dir;
}

/** Runs a verb under a tool, and resolves to stderr. `start` is cut off once its console is up. */
async function run(tool, dir, verb) {
  const env = {
    NODE_EXTRA_CA_CERTS: undefined,
    BOOJUM_HOME: join(work, verb === 'start' ? 'home' : 'running'),
    BOOJUM_NET_ALLOW: '127.0.0.0/8,::1',
    BOOJUM_CONSOLE_PORT: '0',
  };
  const [command, ...args] = [...tool, process.execPath, join(dir, 'dist/boojum.js'), verb];
  const child = start(command, [...args, ...VERBS[verb]], { cwd: work, env });
  if (verb !== 'start') return (await child.waitForSuccess(PATIENCE)).stderr;
  await child.waitForLine('console at', PATIENCE);
  process.kill(JSON.parse(fs.readFileSync(join(work, 'home/router.lock'))).pid, 'SIGHUP');
  return (await child.waitForExit(PATIENCE)).stderr;
}

async function millions(dir, verb) {
  const tool = ['valgrind', '--tool=cachegrind', '--cache-sim=no', '--cachegrind-out-file=counts'];
  const [, count] = /I +refs: +([\d,]+)/.exec(await run(tool, dir, verb));
  return Math.round(Number(count.replaceAll(',', '')) / 1e6);
}

async function loads(dir, verb, name) {
  const trace = await run(['strace', '-f', '--seccomp-bpf', '-e', 'trace=openat'], dir, verb);
  return trace.includes(`/node_modules/${name}/`);
}

async function row(title, figure) {
  const cells = [];
  for (const verb of process.env.VERBS?.split(',') ?? Object.keys(VERBS))
    cells.push(await figure(verb));
  console.log(`| ${[title, ...cells].join(' | ')} |`);
}

const shipped = await variant('shipped');
const counts = {};
await run([], shipped, 'start');
const service = startBoojum(['start', '--set', 'console.port=0'], { home: join(work, 'running') });
await service.waitForLine('console at');

await row('', (verb) => verb);
await row('As shipped', async (verb) => (counts[verb] = await millions(shipped, verb)));
for (const name of candidates) {
  const other = await variant(name);
  const isBundled = BUNDLED.includes(name);
  await row(`Saved by bundling ${name}`, async (verb) => {
    if (!(await loads(isBundled ? other : shipped, verb, name))) return 'not loaded';
    return ((await millions(other, verb)) - counts[verb]) * (isBundled ? 1 : -1);
  });
}
await service.stop();
