// What `boojum/api` promises, held against the source.
import fs from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { expect, test } from 'vitest';
import * as api from '../../dist/api.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

test('a service or extension point that one built-in plugin offers another is public', () => {
  const sources = fs
    .readdirSync(join(ROOT, 'plugins'), { recursive: true })
    .filter((path) => path.endsWith('.ts'))
    .map((path) => ({
      plugin: path.split(/[\\/]/)[0],
      text: fs.readFileSync(join(ROOT, 'plugins', path), 'utf8'),
    }));
  const shared = sources.flatMap(({ plugin, text }) =>
    [...text.matchAll(/export const (\w+) = (?:service|extensionPoint)</g)]
      .map(([, name]) => name)
      .filter((name) => {
        const from = `(boojum/api|[./]+${plugin}/)`;
        const imported = new RegExp(`import \\{[^}]*\\b${name}\\b[^}]*\\} from '${from}`);
        return sources.some((other) => imported.test(other.text));
      }),
  );
  expect(shared).toEqual(expect.arrayContaining(['Session', 'Sam', 'Shutdown']));
  expect(shared.filter((name) => !(name in api))).toEqual([]);
});

test('every type that a public signature mentions can be named', () => {
  const entry = join(ROOT, 'plugins/api.ts');
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  const program = ts.createProgram([entry], options);
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const ownerOf = (symbol) =>
    relative(ROOT, symbol.declarations?.[0].getSourceFile().fileName ?? '/');
  const isOurs = (symbol) => /^(core|plugins)\b/.test(ownerOf(symbol));

  const exportsOf = (module) =>
    checker
      .getExportsOfModule(module)
      .map(resolve)
      .flatMap((each) => (each.flags & ts.SymbolFlags.ValueModule ? exportsOf(each) : each));
  const exported = new Set(exportsOf(checker.getSymbolAtLocation(program.getSourceFile(entry))));

  const unnamed = new Set();
  function visit(node) {
    if (
      ts.isBlock(node) ||
      (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private && !ts.isParameter(node))
    )
      return;
    if (ts.isShorthandPropertyAssignment(node))
      checker.getShorthandAssignmentValueSymbol(node).declarations.forEach(visit);
    const name = node.typeName ?? (ts.isExpressionWithTypeArguments(node) && node.expression);
    const type =
      name && checker.getSymbolAtLocation(name) && resolve(checker.getSymbolAtLocation(name));
    if (type && isOurs(type) && !exported.has(type) && !(type.flags & ts.SymbolFlags.TypeParameter))
      unnamed.add(`${type.name} in ${ownerOf(type)}`);
    ts.forEachChild(node, visit);
  }
  for (const symbol of [...exported].filter(isOurs)) symbol.declarations.forEach(visit);
  expect(exported.size).toBeGreaterThan(100);
  // `Metainfo['layers']` names this one, whose members are no promise.
  expect([...unnamed]).toEqual(['PieceLayers in plugins/snark/metainfo/piece-layers.ts']);
});
