// Writes the declarations of `boojum/api` as one file, without comments or private members.
//
// Where one public type mentions another, the file says `api.Name`. That is read as the type of the
// Boojum under test, just as it would be in a released plugin's source.
import ts from 'typescript';
import { isPrivate, openProgram } from './program.js';

const { factory } = ts;
const printer = ts.createPrinter({ removeComments: true });

const isBase = (node) =>
  ts.isExpressionWithTypeArguments(node.parent) && node.parent.expression === node;

/** Whether this identifier is the start of the name of a type, or of a value after `typeof`. */
function isReference(node) {
  if (!ts.isIdentifier(node)) return false;
  const { parent } = node;
  return isBase(node) || [parent.typeName, parent.exprName, parent.left].includes(node);
}

class Snapshot {
  imports = new Set(["import type * as api from 'boojum/api';"]);
  /** The symbols to declare, by their names in the file. Printing one can add more. */
  wanted = new Map();

  constructor(entry) {
    this.source = openProgram(entry);
    this.exported = this.source.exportsOf(entry);
    this.publicNames = new Map([...this.exported].map(([name, symbol]) => [symbol, name]));
  }

  want(symbol) {
    const known = this.wanted.get(symbol.name);
    if (known && known !== symbol) throw new Error(`Two declarations are named ${symbol.name}`);
    this.wanted.set(symbol.name, symbol);
    return symbol.name;
  }

  /** What the file calls the thing that an identifier names. */
  rename(identifier) {
    const { checker, resolve, packageOf } = this.source;
    const local = checker.getSymbolAtLocation(identifier);
    const symbol = resolve(local);
    // A class can extend only a value, and its base may be exported only as a type.
    const isBaseClass = symbol.flags & ts.SymbolFlags.Class && isBase(identifier);
    if (this.publicNames.has(symbol) && !isBaseClass) return `api.${this.publicNames.get(symbol)}`;
    if (symbol.flags & ts.SymbolFlags.TypeParameter) return identifier.text;
    if (!packageOf(symbol)) return this.want(symbol);
    const origin = ts.findAncestor(local.declarations[0], ts.isImportDeclaration);
    if (origin && local !== symbol)
      this.imports.add(`import type { ${local.name} } from '${origin.moduleSpecifier.text}';`);
    return identifier.text;
  }

  print(declaration) {
    const visit = (node) => {
      // Without its private constructor, a class would seem to have a public one.
      if (ts.isClassElement(node) && isPrivate(node) && !ts.isConstructorDeclaration(node))
        return undefined;
      if (isReference(node)) return factory.createIdentifier(this.rename(node));
      if (!ts.isImportTypeNode(node)) return ts.visitEachChild(node, visit, undefined);
      const isOurs = node.argument.literal.text.startsWith('.');
      const typeArguments = node.typeArguments?.map(visit);
      return isOurs
        ? factory.createTypeReferenceNode(this.rename(node.qualifier), typeArguments)
        : factory.updateImportTypeNode(
            node,
            node.argument,
            undefined,
            node.qualifier,
            typeArguments,
          );
    };
    const text = printer
      .printNode(ts.EmitHint.Unspecified, visit(declaration), declaration.getSourceFile())
      .replace(/^(export )?(declare )?/, '')
      .replace(/\s+/g, ' ');
    return ts.isVariableDeclaration(declaration) ? `declare const ${text};` : `declare ${text}`;
  }

  declare(symbol) {
    // The members of a class that is not exported are no promise.
    if (symbol.flags & ts.SymbolFlags.Class && !this.publicNames.has(symbol))
      return [`type ${symbol.name} = any;`];
    return symbol.declarations.map((declaration) => this.print(declaration));
  }

  text() {
    const lists = Object.create(null);
    const foreign = [];
    for (const [path, symbol] of this.exported) {
      const [name, namespace = ''] = path.split('.').reverse();
      if (this.source.packageOf(symbol)) foreign.push(`export declare const ${name}: any;`);
      else
        (lists[namespace] ??= []).push(
          this.want(symbol) === name ? name : `${symbol.name} as ${name}`,
        );
    }
    const declarations = [];
    for (const symbol of this.wanted.values()) declarations.push(...this.declare(symbol));
    const exports = Object.entries(lists).map(([namespace, names]) => {
      const list = `export { ${names.join(', ')} };`;
      return namespace ? `export declare namespace ${namespace} { ${list} }` : list;
    });
    return `${[...this.imports, ...declarations, ...foreign, ...exports].join('\n')}\n`;
  }
}

/** `entry` is the declaration file of `boojum/api`. Another package's exports get only a name. */
export const snapshotTypes = (entry) => new Snapshot(entry).text();
