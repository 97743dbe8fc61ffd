// A TypeScript program around the declarations of `boojum/api`.
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const TYPE_ROOT = fileURLToPath(new URL('../../../node_modules/@types', import.meta.url));

/** Parsing Node's and the language's own declarations is most of the work, so it is done once. */
const parsed = new Map();

/** `entry` is the file of `boojum/api`. `texts` maps the paths of files in memory to their text. */
export function openProgram(entry, texts = {}) {
  const options = {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
    typeRoots: [TYPE_ROOT],
    paths: { 'boojum/api': [entry] },
  };
  const host = ts.createCompilerHost(options, true);
  const { getSourceFile } = host;
  host.fileExists = (path) => path in texts || ts.sys.fileExists(path);
  host.getSourceFile = (path, language) => {
    if (path in texts) return ts.createSourceFile(path, texts[path], language, true);
    if (!parsed.has(path)) parsed.set(path, getSourceFile(path, language));
    return parsed.get(path);
  };
  const program = ts.createProgram([entry, ...Object.keys(texts)], options, host);
  const checker = program.getTypeChecker();

  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  const membersOf = (module, prefix) =>
    checker.getExportsOfModule(module).flatMap((member) => {
      const [name, symbol] = [prefix + member.name, resolve(member)];
      const isNamespace = symbol.flags & ts.SymbolFlags.ValueModule;
      return isNamespace ? membersOf(symbol, `${name}.`) : [[name, symbol]];
    });

  /** Each symbol that a file exports, by its name. One in a namespace is `bencode.encode`. */
  const exportsOf = (path) =>
    new Map(membersOf(checker.getSymbolAtLocation(program.getSourceFile(path)), ''));

  /** The name of the package that declares a symbol, unless that is Boojum. */
  function packageOf(symbol) {
    const path = symbol.declarations?.[0]?.getSourceFile().fileName ?? '';
    const name = /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1];
    return name === 'boojum' ? undefined : name;
  }

  return { program, checker, resolve, exportsOf, packageOf };
}

export const isPrivate = (declaration) =>
  Boolean(
    ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier,
  ) || Boolean(declaration.name && ts.isPrivateIdentifier(declaration.name));
