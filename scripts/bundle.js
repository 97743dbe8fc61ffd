// Turns core/ and plugins/ into the modules that Node runs.
import { existsSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { packageOf } from './dependencies.js';

/**
 * The packages that are copied into dist/, because that measurably speeds the start. All others are
 * loaded from node_modules. docs/architecture.md has the figures.
 */
export const BUNDLED = [
  'inversify',
  'reflect-metadata',
  'zod',
  'fastify',
  'commander',
  'bencode',
  'ipaddr.js',
  'properties-reader',
];

/** The folders of the built-in plugins, relative to the checkout. */
export const pluginDirs = () =>
  readdirSync('plugins')
    .map((name) => `plugins/${name}`)
    .filter((dir) => existsSync(`${dir}/plugin.config`));

const entriesNamed = (pattern) =>
  pluginDirs().flatMap((dir) =>
    readdirSync(dir)
      .filter((file) => pattern.test(file))
      .map((file) => ({ in: `${dir}/${file}`, out: `${dir}/${file.slice(0, -'.ts'.length)}` })),
  );

const FOR_NODE = {
  metafile: true,
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
  // Bundled CommonJS packages still call require() for Node's own modules.
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
};

/** Leaves our imports of other packages to Node. A bundled package takes along all that it needs. */
const bundleOnly = (names) => ({
  name: 'bundle-only',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^[^./]/ }, ({ path, importer }) => {
      const name = packageOf(path);
      const isExternal = importer.endsWith('.ts') && name !== undefined && !names.includes(name);
      // Without side effects, a command that uses nothing of a package does not load it.
      return isExternal ? { path, external: true, sideEffects: false } : undefined;
    }),
});

/** Lets esbuild drop each of our modules whose exports go unused. */
const onlyWhatIsUsed = {
  name: 'only-what-is-used',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\..*\.js$/ }, ({ path, importer, resolveDir }) =>
      importer.endsWith('.ts')
        ? { path: resolve(resolveDir, path.replace(/js$/, 'ts')), sideEffects: false }
        : undefined,
    ),
};

/** Run it in the checkout. Resolves to esbuild's record of the `inputs` and `outputs`. */
export async function bundleForNode({ outdir = 'dist', bundled = BUNDLED, plugins = [] } = {}) {
  const { metafile: main } = await build({
    ...FOR_NODE,
    outdir,
    entryPoints: [
      { in: 'plugins/cli/main.ts', out: 'boojum' },
      { in: 'core/plugins/resolve-hook.ts', out: 'resolve-hook' },
      { in: 'plugins/api.ts', out: 'api' },
      ...entriesNamed(/^module\.ts$/),
    ],
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    plugins: [bundleOnly(bundled), ...plugins],
  });
  // Each thread loads its code anew, so a worker gets one small file and no shared chunks.
  const { metafile: workers } = await build({
    ...FOR_NODE,
    outdir,
    entryPoints: entriesNamed(/-worker\.ts$/),
    plugins: [bundleOnly(bundled), onlyWhatIsUsed],
  });
  return {
    inputs: { ...workers.inputs, ...main.inputs },
    outputs: { ...workers.outputs, ...main.outputs },
  };
}
