// Holds `dependencies` in package.json to what the product loads. In a checkout the development
// packages are at hand too, so a missing entry would otherwise show only once it is installed.
import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';

/** Packages that are listed only for the sake of the dependency that loads them. */
const PINNED_FOR = {
  // Later versions need a `cookie` that refuses Node 20.
  'light-my-request': 'fastify',
  // It is a peer dependency there, and not every way of installing brings those.
  asn1js: '@peculiar/asn1-schema',
};

/** esbuild does not see a package that is loaded through `createRequire`. */
const REQUIRED = /(?:\brequire\w*|\bcreateRequire\([^)]*\))(?:\.resolve)?\(\s*'([^']+)'/g;

/** The package that an import names, or undefined for a file, our own API or a module of Node's. */
export function packageOf(specifier) {
  if (isBuiltin(specifier) || specifier === 'boojum/api') return undefined;
  return /^(@[^/]+\/)?\w[^/:]*(?=\/|$)/.exec(specifier)?.[0];
}

/** Each package that our source uses or the output imports, with one file that names it. */
function usedPackages({ inputs, outputs }) {
  const used = new Map();
  const note = (file, specifiers) => {
    for (const name of specifiers.map(packageOf)) if (name) used.set(name, file);
  };
  for (const [file, { imports }] of Object.entries(outputs)) {
    note(
      file,
      imports.flatMap(({ path, external }) => (external ? path : [])),
    );
  }
  for (const [file, { imports }] of Object.entries(inputs)) {
    if (file.includes('node_modules/')) continue;
    const required = [...readFileSync(file, 'utf8').matchAll(REQUIRED)].map(([, name]) => name);
    note(file, [...imports.map(({ path, original = path }) => original), ...required]);
  }
  return used;
}

/** What is wrong with `dependencies`, given esbuild's record of a build for Node. */
export function dependencyProblems(metafile, dependencies) {
  const used = usedPackages(metafile);
  const missing = [...used].filter(([name]) => !(name in dependencies));
  const unused = Object.keys(dependencies).filter((name) => !used.has(PINNED_FOR[name] ?? name));
  return [
    ...missing.map(([name, file]) => `${file} needs ${name}; add it to "dependencies"`),
    ...unused.map((name) => `nothing uses ${name}; take it out of "dependencies"`),
  ];
}
