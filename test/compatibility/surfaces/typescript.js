// What the package's entry points export, down to members and options.
//
// A name is an entry point and a path from one of its exports: `.member`, `(0)` for a parameter, `()` for a result,
// `.new(0)` for a constructor's parameter and `='text'` for a choice. So a type that is not exported may be renamed.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import ts from 'typescript';
import { entryPointsOf, importFrom, manifestOf } from '../../support/package.js';
import { scratch } from '../../support/programs.js';

/** The docs show these, although they lead through classes that are not exported. */
const DOCUMENTED = [
  ...['file', 'video', 'subdev', 'media', 'capture', 'lab.listRigs'].map(
    (service) => `v4l2d/client Client.rpc.${service}`,
  ),
  'v4l2d/driver ProbeContext.device.machine.clock',
  'v4l2d/driver ProbeContext.device.machine.host.limits.pictureSize',
  'v4l2d/driver ProbeContext.device.machine.shared',
  'v4l2d/driver MediaDevice.graph.addEntity',
  'v4l2d/driver MediaDevice.startPipeline().stop',
];

/** Deep enough for a field of a group of options of a method. */
const MOST_STEPS = 4;
/** A longer list is one such as `Errno`, which is listed under its own export. */
const MOST_CHOICES = 20;
const STEP = /\.new\(\d+\)|\.(?:\[[\w.]+\]|[\w$-]+)|\(\d*\)|='[^']*'/g;
/** A promise, a list or a stream of something has the names of that thing. */
const CONTAINER = /^(Promise|(Readonly)?Array|(Async)?(Iterable|Generator))$/;

export async function names(tree) {
  const api = await apiOf(tree);
  return [...api.names(), ...DOCUMENTED.filter((name) => api.has(name))];
}

/** Follows each name through the types, since `names` stops at types that have since been given an export. */
export async function missing(tree, listed) {
  const api = await apiOf(tree);
  return listed.filter((name) => !api.has(name));
}

const apis = new Map();

function apiOf(tree) {
  if (!apis.has(tree)) apis.set(tree, Api.of(tree));
  return apis.get(tree);
}

/** Has API Extractor gather the declarations of each entry point in one file. Returns the files, by entry point. */
function rollUp(tree) {
  const folder = scratch();
  symlinkSync(join(tree, 'node_modules'), join(folder, 'node_modules'));
  const entries = Object.entries(entryPointsOf(tree)).map(([name, script], index) => ({
    name,
    declarations: script.replace(/\.js$/, '.d.ts'),
    rollup: join(folder, `${index}.d.mts`),
  }));
  const files = entries.map(({ declarations }) => declarations);
  let compilerState;
  for (const { name, declarations, rollup } of entries) {
    const config = ExtractorConfig.prepare({
      packageJsonFullPath: join(tree, 'package.json'),
      configObject: {
        projectFolder: tree,
        mainEntryPointFilePath: declarations,
        compiler: { overrideTsconfig: { extends: './tsconfig.json', files, include: [] } },
        dtsRollup: { enabled: true, untrimmedFilePath: rollup },
      },
    });
    compilerState ??= CompilerState.create(config);
    const errors = [];
    const messageCallback = (message) => {
      message.handled = true;
      if (message.logLevel === 'error') errors.push(message.text);
    };
    if (!Extractor.invoke(config, { compilerState, localBuild: true, messageCallback }).succeeded)
      throw new Error(`API Extractor cannot read ${name}:\n${errors.join('\n')}`);
  }
  return new Map(entries.map(({ name, rollup }) => [name, rollup]));
}

class Api {
  /** By `ENTRY NAME`: the `symbol` of each export, and whether it `isValue` at run time. */
  exports = new Map();

  static async of(tree) {
    const api = new Api();
    const rollups = rollUp(tree);
    const program = ts.createProgram([...rollups.values()], {
      strict: true,
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ESNext,
      types: ['node'],
      typeRoots: [join(tree, 'node_modules/@types')],
    });
    api.checker = program.getTypeChecker();
    api.files = new Set([...rollups.values()].map((path) => program.getSourceFile(path)));
    api.subpaths = Object.keys(manifestOf(tree).exports).map((subpath) => `v4l2d${subpath.slice(1)}`);
    for (const [entry, path] of rollups) {
      const values = await importFrom(tree, entry);
      for (const each of api.checker.getExportsOfModule(api.checker.getSymbolAtLocation(program.getSourceFile(path)))) {
        const symbol = each.flags & ts.SymbolFlags.Alias ? api.checker.getAliasedSymbol(each) : each;
        api.exports.set(`${entry} ${each.name}`, { symbol, isValue: each.name in values });
      }
    }
    api.exported = new Set([...api.exports.values()].map(({ symbol }) => symbol));
    return api;
  }

  *names() {
    yield* this.subpaths;
    for (const [name, entry] of this.exports) {
      yield name;
      if (entry.isValue) yield `${name} at run time`;
      // The members of a message follow the protocol, which buf guards.
      if (!this.isOurs(entry.symbol) || isMessage(entry.symbol)) continue;
      // `v4l2d` exports all of `v4l2d/client` again, so their members are listed once.
      if (name.startsWith('v4l2d ') && this.exports.has(name.replace(' ', '/client '))) continue;
      yield* this.below(name, this.typesOfExport(entry), 1);
    }
  }

  has(name) {
    if (this.subpaths.includes(name)) return true;
    const [, head, path] = /^(\S+ [\w$]+)(.*)/.exec(name) ?? [];
    const entry = this.exports.get(head);
    if (!entry) return false;
    if (path === ' at run time') return entry.isValue;
    let types = this.typesOfExport(entry);
    for (const step of path.match(STEP) ?? []) {
      const found = types.flatMap((type) => this.stepsFrom(type)).filter((each) => each.step === step);
      if (found.length === 0) return false;
      types = found.flatMap(({ type }) => (type ? this.alternatives(type) : []));
    }
    return true;
  }

  /** Of a class, it follows only what a caller passes in: what fields hold and methods return is mostly plumbing. */
  *below(path, types, depth, ofClass = false) {
    for (const { step, member, type } of types.flatMap((each) => this.stepsFrom(each))) {
      if ((member && !this.isGuarded(member, depth)) || (ofClass && step === '()')) continue;
      if (step !== '()') yield path + step;
      const isOfClass = member?.declarations?.some(({ parent }) => ts.isClassLike(parent));
      if (!type || depth === MOST_STEPS || (isOfClass && !(member.flags & ts.SymbolFlags.Method))) continue;
      const inner = this.alternatives(type, (each) => this.isPlain(each));
      if (inner.length <= MOST_CHOICES) yield* this.below(path + step, inner, depth + 1, isOfClass);
    }
  }

  /** Whether a type is part of what names it: it is no class, and has no export of its own. */
  isPlain(type) {
    if (this.exported.has(type.aliasSymbol) || this.exported.has(type.symbol)) return false;
    return !((type.symbol?.flags ?? 0) & (ts.SymbolFlags.Class | ts.SymbolFlags.EnumMember));
  }

  isGuarded(member, depth) {
    const parent = member.declarations?.[0]?.parent;
    if (!parent) return true;
    const owner = parent.name && this.checker.getSymbolAtLocation(parent.name);
    return this.isOurs(member) && !(owner && isMessage(owner)) && !(depth > 1 && ts.isClassLike(parent));
  }

  isOurs(symbol) {
    return this.files.has(symbol.declarations?.[0]?.getSourceFile());
  }

  typesOfExport({ symbol, isValue }) {
    const types = [];
    if (symbol.flags & ts.SymbolFlags.Type) types.push(this.checker.getDeclaredTypeOfSymbol(symbol));
    if (isValue || !(symbol.flags & ts.SymbolFlags.Class)) types.push(this.checker.getTypeOfSymbol(symbol));
    return types.flatMap((type) => this.alternatives(type));
  }

  /** The objects, functions and texts that a value of this type may be or hold, but for those that `keep` refuses. */
  alternatives(type, keep = () => true, outer = []) {
    const within = (inner) => this.alternatives(inner, keep, [...outer, type]);
    // A type may hold itself, as JSON does.
    if (!keep(type) || outer.includes(type)) return [];
    if (type.isUnion()) return (type.origin?.types ?? type.types).flatMap(within);
    if (type.flags & ts.TypeFlags.Instantiable) {
      const constraint = this.checker.getBaseConstraintOfType(type);
      return constraint && constraint !== type ? within(constraint) : [];
    }
    if (CONTAINER.test(type.symbol?.name)) return within(this.checker.getTypeArguments(type)[0]);
    return type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection | ts.TypeFlags.StringLiteral) ? [type] : [];
  }

  /** Each way on from a type: its `step` in a name, and the `member` or the `type` that it leads to. */
  stepsFrom(type) {
    if (type.isStringLiteral()) return [{ step: `='${type.value}'` }];
    const { checker } = this;
    const parameters = (prefix) => (signature) =>
      signature.parameters.map((each, index) => ({ step: `${prefix}(${index})`, type: checker.getTypeOfSymbol(each) }));
    const members = checker.getPropertiesOfType(type).filter(isPublic);
    return [
      ...members.map((member) => ({ step: `.${nameOf(member)}`, member, type: checker.getTypeOfSymbol(member) })),
      ...type.getConstructSignatures().flatMap(parameters('.new')),
      ...type.getCallSignatures().flatMap(parameters('')),
      ...type.getCallSignatures().map((signature) => ({ step: '()', type: signature.getReturnType() })),
    ];
  }
}

/** ts-proto declares each message as an interface and a constant of one name. */
const isMessage = ({ flags }) => Boolean(flags & ts.SymbolFlags.Interface && flags & ts.SymbolFlags.Variable);

const nameOf = ({ name }) => name.replace(/^__@(\w+)@\d+$/, '[Symbol.$1]');

function isPublic({ name, valueDeclaration }) {
  const modifiers = valueDeclaration ? ts.getCombinedModifierFlags(valueDeclaration) : 0;
  return (
    name !== 'prototype' && !name.startsWith('#') && !(modifiers & ts.ModifierFlags.NonPublicAccessibilityModifier)
  );
}
