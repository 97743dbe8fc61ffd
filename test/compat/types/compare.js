// Compares a release's declarations with today's, member by member.
//
// Plain assignability is not enough: it lets an optional member go, lets a method's parameters
// narrow, and refuses a new state or event. So this walks both types, and asks the compiler only
// about the parts that it cannot take apart.
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { isPrivate, openProgram } from './program.js';

/**
 * Only Boojum makes these, so they may gain required members. Plugins may make or implement every
 * other interface, which can therefore gain only optional ones.
 */
const MADE_BY_BOOJUM = new Set(
  `ActiveDownload Activity ApiRequest AppContext ChokeCandidate ChokeRound ClientStatus Clients CommandContext
  Configuration ConsoleAddress Demand Destination ExtensionChannel Extensions FileStatus Hop HttpReply
  HttpStream I2pSites I2pTransport Installation LabelStatus Lan LocalNetwork Logger LogRecord Magnet
  Metainfo NetworkStatus OptionValues PeerStatus PickerView PieceOffer PieceStatus PluginContext PluginDetails
  PluginKit Plugins PluginStatus PrivateKey RateSample Router RunningPlugin Sam SamDatagrams SamSession
  SamStream Scheduler Session SessionStats Settings Signer Supplier Swarm SwarmPeer Timer Torrent
  TorrentCounts TorrentDetails TorrentEvent TorrentFile TorrentMaker TorrentStatus TrackerProbe
  TrackerReport Why`.split(/\s+/),
);

/** Which way a value goes. A function's arguments go the other way from the function itself. */
const TO_PLUGIN = 'to the plugin';
const FROM_PLUGIN = 'from the plugin';
const reverse = (flow) => (flow === TO_PLUGIN ? FROM_PLUGIN : TO_PLUGIN);

const alternatives = (type) => (type.isUnion() ? type.types : [type]);
const isOptional = (symbol) => Boolean(symbol.flags & ts.SymbolFlags.Optional);
const isName = (type) => type.isStringLiteral();

class Comparison {
  /** The types that are being taken apart, so that one which holds itself ends the walk. */
  #open = new Set();

  constructor({ checker, packageOf }) {
    Object.assign(this, { checker, packageOf });
  }

  show(type) {
    const { NoTruncation, InTypeAlias } = ts.TypeFormatFlags;
    return this.checker.typeToString(type, undefined, NoTruncation | InTypeAlias);
  }

  /** Whether it is an object or function whose members Boojum declares. */
  isOurs(type) {
    if (type.isIntersection()) return type.types.every((part) => this.isOurs(part));
    if (!(type.flags & ts.TypeFlags.Object) || !type.symbol) return false;
    return Boolean(type.objectFlags & ts.ObjectFlags.Mapped) || !this.packageOf(type.symbol);
  }

  /** The names in a constant list, such as TORRENT_STATES. */
  namesIn(type) {
    const elements = this.checker.isTupleType(type) ? this.checker.getTypeArguments(type) : [];
    return elements.length > 0 && elements.every(isName) ? elements : undefined;
  }

  *types(path, old, now, flow) {
    if (old === now || old.flags & ts.TypeFlags.Any || this.#open.has(old)) return;
    this.#open.add(old);
    try {
      yield* this.parts(path, old, now, flow);
    } finally {
      this.#open.delete(old);
    }
  }

  *parts(path, old, now, flow) {
    const { checker } = this;
    if (now.flags & ts.TypeFlags.Any) {
      if (flow === TO_PLUGIN) yield `${path} has lost its type`;
    } else if (this.namesIn(old) && this.namesIn(now)) {
      for (const name of this.namesIn(old))
        if (!this.namesIn(now).includes(name)) yield `${path} has lost ${this.show(name)}`;
    } else if (old.isUnion() || now.isUnion()) {
      yield* this.unions(path, old, now, flow);
    } else if (this.isOurs(old) && this.isOurs(now)) {
      yield* this.members(path, old, now, flow);
      yield* this.calls(path, old, now, flow);
    } else if (old.target && old.target === now.target && old.flags & ts.TypeFlags.Object) {
      const [olds, nows] = [old, now].map((type) => checker.getTypeArguments(type));
      for (const at of old.target.typeParameters?.keys() ?? [])
        yield* this.types(path, olds[at], nows[at], flow);
    } else if (old.aliasTypeArguments && old.aliasSymbol === now.aliasSymbol) {
      // Such as Token<T>, whose value both sides can give.
      for (const [at, type] of old.aliasTypeArguments.entries())
        for (const way of [TO_PLUGIN, FROM_PLUGIN])
          yield* this.types(path, type, now.aliasTypeArguments[at], way);
    } else if (!this.fits(old, now, flow)) {
      yield `${path} was ${this.show(old)}, and is ${this.show(now)}`;
    }
  }

  fits(old, now, flow) {
    const [from, to] = flow === TO_PLUGIN ? [now, old] : [old, now];
    // The compiler takes the T of one declaration and the T of another to be unrelated.
    const areParameters = old.isTypeParameter() && now.isTypeParameter();
    return (
      areParameters ||
      this.checker.isTypeAssignableTo(from, to) ||
      this.show(old) === this.show(now)
    );
  }

  *unions(path, old, now, flow) {
    const [olds, nows] = [alternatives(old), alternatives(now)];
    const matches = (a, b) => {
      // A type that is no union is already open, as its own only alternative.
      const problems = a === old ? this.parts(path, a, b, flow) : this.types(path, a, b, flow);
      return a === b || [...problems].length === 0;
    };
    const isVariant = (type) => isName(type) || this.isOurs(type);
    const mustStay = (type) => flow === FROM_PLUGIN || isVariant(type);
    // A set of names, or of kinds of event, may grow.
    const mayCome = (type) =>
      flow === FROM_PLUGIN ||
      (isName(type) && olds.some(isName)) ||
      (this.isOurs(type) && olds.filter((each) => this.isOurs(each)).length > 1);
    const lost = olds.filter((a) => mustStay(a) && !nows.some((b) => matches(a, b)));
    const gained = nows.filter((b) => !mayCome(b) && !olds.some((a) => matches(a, b)));
    if (lost.length + gained.length > 0)
      yield `${path} was ${this.show(old)}, and is ${this.show(now)}`;
  }

  *members(path, old, now, flow) {
    const { checker } = this;
    const membersOf = (type) =>
      new Map(
        checker
          .getPropertiesOfType(type)
          .filter(
            ({ name, declarations }) => name !== 'prototype' && !declarations?.some(isPrivate),
          )
          .map((member) => [member.name, member]),
      );
    const [olds, nows] = [membersOf(old), membersOf(now)];
    for (const [name, member] of olds) {
      if (!nows.has(name)) {
        yield `${path}.${name} is gone`;
        continue;
      }
      const types = [member, nows.get(name)].map((each) => checker.getTypeOfSymbol(each));
      yield* this.types(`${path}.${name}`, ...types, flow);
    }
    for (const [name, member] of nows)
      if (flow === FROM_PLUGIN && !olds.has(name) && !isOptional(member))
        yield `${path}.${name} is new, and required`;
    for (const { keyType, type } of checker.getIndexInfosOfType(old)) {
      const today = checker.getIndexInfosOfType(now).find((each) => each.keyType === keyType);
      yield* today ? this.types(`${path}[]`, type, today.type, flow) : [`${path}[] is gone`];
    }
  }

  /** Each way of calling or constructing it must be served by one of today's overloads. */
  *calls(path, old, now, flow) {
    for (const kind of [ts.SignatureKind.Call, ts.SignatureKind.Construct]) {
      const [olds, overloads] = [old, now].map((type) =>
        this.checker
          .getSignaturesOfType(type, kind)
          .filter(({ declaration }) => !declaration || !isPrivate(declaration)),
      );
      for (const signature of olds) {
        const tries = overloads.map((each) => [...this.signatures(path, signature, each, flow)]);
        if (!tries.some((problems) => problems.length === 0))
          yield* tries[0] ?? [`${path} can no longer be called`];
      }
    }
  }

  *signatures(path, old, now, flow) {
    const { checker } = this;
    for (const [at, parameter] of old.parameters.entries()) {
      const name = `${path}(argument ${at + 1})`;
      if (at >= now.parameters.length) {
        yield `${name} is gone`;
        continue;
      }
      const types = [parameter, now.parameters[at]].map((each) => checker.getTypeOfSymbol(each));
      yield* this.types(name, ...types, reverse(flow));
    }
    const next = now.parameters[old.parameters.length]?.valueDeclaration;
    if (flow === TO_PLUGIN && next && !next.questionToken && !next.dotDotDotToken)
      yield `${path}(argument ${old.parameters.length + 1}) is new, and required`;
    // The instances of a class are compared under the name of the class.
    if (old.getReturnType().isClass() && old.getReturnType().symbol.name === path) return;
    // Nobody uses a result of void, so Boojum is free to start giving one.
    if (flow === FROM_PLUGIN || !(old.getReturnType().flags & ts.TypeFlags.Void))
      yield* this.types(`${path}()`, old.getReturnType(), now.getReturnType(), flow);
  }

  *exported(name, old, now) {
    const { checker } = this;
    if (old.flags & ts.SymbolFlags.Value) {
      if (!(now?.flags & ts.SymbolFlags.Value)) return yield `${name} is gone`;
      const values = [old, now].map((symbol) => checker.getTypeOfSymbol(symbol));
      yield* this.types(name, ...values, TO_PLUGIN);
    }
    if (old.flags & ts.SymbolFlags.Type) {
      if (!(now?.flags & ts.SymbolFlags.Type)) return yield `${name} is gone`;
      const types = [old, now].map((symbol) => checker.getDeclaredTypeOfSymbol(symbol));
      yield* this.types(name, ...types, TO_PLUGIN);
      const isOnlyOurs = MADE_BY_BOOJUM.has(name) || old.flags & ts.SymbolFlags.Class;
      if (!isOnlyOurs) yield* this.types(name, ...types, FROM_PLUGIN);
    }
  }
}

/**
 * A sentence for each way in which the declarations at `entry` would break a program written for
 * `snapshot`, the text that `snapshotTypes` gave.
 */
export function brokenTypes(snapshot, entry) {
  // Beside the entry, the snapshot finds the same copies of zod and inversify.
  const path = join(dirname(entry), 'released.d.ts');
  const source = openProgram(entry, { [path]: snapshot });
  const comparison = new Comparison(source);
  const today = source.exportsOf(entry);
  const changes = [...source.exportsOf(path)].flatMap(([name, symbol]) => [
    ...comparison.exported(name, symbol, today.get(name)),
  ]);
  const errors = ts
    .getPreEmitDiagnostics(source.program, source.program.getSourceFile(path))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));
  return [...new Set([...changes, ...errors])].sort();
}
