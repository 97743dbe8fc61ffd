import { join } from 'node:path';
import { subscribe, type Disposable } from '../api/disposable.js';
import { describeError, ifMissing } from '../api/errors.js';
import type { Setting, Settings } from '../api/settings.js';
import type { Guard } from '../plugins/blame.js';
import { oneAtATime } from '../api/turns.js';
import { writeFileAtomic } from './atomic-file.js';
import { makeFolder } from './make-folder.js';
import { fileOf, listSettingFiles, NO_FILE, parseWritten, readConfigFile } from './config-file.js';
import { parseConfigFile, sectionOf, type ConfigFile, type Written } from './config-file.js';
import { belongsTo, findDoubts, type Doubt } from './doubts.js';
import { readPropertiesText, withProperty } from './properties.js';
import { isSetAside, readStrayFiles, type StrayFiles } from './stray-files.js';
import { unknownKey } from './suggest.js';
import { typedPair, type TypedLine } from './typed-lines.js';
import { Variables } from './variables.js';

/** The name that stands for the pattern's `*` in the key, '' for an exact match, else undefined. */
function matchKey(pattern: string, key: string): string | undefined {
  const [head = '', tail] = pattern.split('*');
  if (tail === undefined) return pattern === key ? '' : undefined;
  const fits = key.length > head.length + tail.length && key.startsWith(head) && key.endsWith(tail);
  return fits ? key.slice(head.length, key.length - tail.length) : undefined;
}

/** The home folder's config files, under the environment, under the `--set` of this run. */
export class ConfigStore implements Settings {
  private readonly written = new Map<string, Written>();
  private readonly overrides = new Map<string, Written>();
  private readonly known = new Map<string, Setting<unknown>>();
  private readonly files = new Map<string, ConfigFile>();
  private readonly variables = new Variables(process.env);
  private readonly privacySettings = new Map<string, Setting<unknown>>();
  /** The errors of the files that the last reload could not read. */
  private unreadable = new Map<string, string>();
  /** The plugins that are present, by name. */
  plugins: ReadonlyMap<string, { builtIn: boolean }> = new Map();

  private readonly doubtListeners = new Set<() => void>();
  private readonly listeners = new Set<(key: string) => void>();
  /** Each save rewrites a whole file, and a reload must not read it halfway. */
  private readonly inTurn = oneAtATime();
  /** What the last reload complained of, so that it is said once. */
  private complaints = new Set<string>();
  /** Told when a listener throws. */
  onError: ((error: unknown) => void) | undefined;

  private constructor(
    private readonly home: string,
    private strays: StrayFiles,
  ) {}

  static async load(home: string, overrides: Record<string, string> = {}): Promise<ConfigStore> {
    const store = new ConfigStore(home, await readStrayFiles(home));
    for (const name of await listSettingFiles(home)) {
      const file = await readConfigFile(home, name);
      store.files.set(name, file);
      for (const [key, written] of file.values) store.written.set(key, written);
    }
    for (const [key, text] of Object.entries(overrides)) {
      store.overrides.set(key, { text: text.trim(), origin: '--set' });
    }
    store.complaints = new Set([...store.files.values()].flatMap((file) => file.warnings));
    return store;
  }

  /** Takes the values of each file in `dir` that the home folder lacks, until it has its own. */
  async assumeDefaults(dir: string): Promise<void> {
    for (const name of await listSettingFiles(dir)) {
      if (this.files.has(name)) continue;
      const { values } = await readConfigFile(dir, name);
      for (const [key, written] of values) this.written.set(key, written);
    }
  }

  /** Takes up edits to the files. Resolves to what the user should be told of them. */
  reload(): Promise<string[]> {
    return this.inTurn(async () => {
      const complaints: string[] = [];
      const changed: string[] = [];
      const present = await listSettingFiles(this.home);
      const unreadable = new Map<string, string>();
      const files = new Map<string, ConfigFile>();
      const strays = await readStrayFiles(this.home);
      for (const name of new Set([...this.files.keys(), ...present])) {
        try {
          files.set(name, present.includes(name) ? await readConfigFile(this.home, name) : NO_FILE);
        } catch (error) {
          unreadable.set(name, describeError(error));
          complaints.push(`${describeError(error)}; its last good values stay in force`);
        }
      }
      // Nothing is awaited from here on, so that no edit is in force before its doubts are.
      [this.strays, this.unreadable] = [strays, unreadable];
      for (const [name, file] of files) {
        this.files.set(name, file);
        complaints.push(...file.warnings);
        changed.push(...this.takeEdits(name, file, complaints));
      }
      const news = complaints.filter((line) => !this.complaints.has(line));
      this.complaints = new Set(complaints);
      for (const key of changed) {
        const notice = this.noticeOf(key);
        if (notice) news.push(`${this.written.get(key)?.origin ?? fileOf(key)}: ${notice}`);
        if (this.find(key) && !this.overrides.has(key)) this.announce(key);
      }
      this.announceDoubts();
      return news;
    });
  }

  /** Returns the keys that changed. One whose line is now bad keeps its value. */
  private takeEdits(name: string, file: ConfigFile, complaints: string[]): string[] {
    const before = [...this.written.keys()].filter((key) => fileOf(key) === name);
    return [...new Set([...before, ...file.values.keys()])].filter((key) => {
      const [old, edited] = [this.written.get(key), file.values.get(key)];
      if (!edited && file.mangledKeys.has(key)) return false;
      const isChanged = (old?.text ?? '') !== (edited?.text ?? '');
      const setting = this.find(key);
      try {
        if (setting && edited && isChanged) parseWritten(setting, key, edited);
      } catch (error) {
        complaints.push(`${describeError(error)}; the last good value stays in force`);
        return false;
      }
      if (edited) this.written.set(key, edited);
      else this.written.delete(key);
      return isChanged;
    });
  }

  private noticeOf(key: string): string | undefined {
    const setting = this.find(key);
    if (!setting) return this.written.has(key) ? this.unknownKey(key) : undefined;
    const override = this.overriderOf(key);
    if (override) return `${key} has changed, but ${override} overrides it`;
    if (this.restartsPlugin(key))
      return `${key} has changed, so the ${sectionOf(key)} plugin restarts`;
    return setting.live ? undefined : `${key} has changed, and needs a restart to take effect`;
  }

  declare(settings: readonly Setting<unknown>[]): void {
    for (const setting of settings) {
      this.known.set(setting.key, setting);
      this.takeVariables(setting);
    }
    this.watchOver(settings);
  }

  /** Looks for doubts about the privacy settings among these, whether or not they are declared. */
  watchOver(settings: readonly Setting<unknown>[]): void {
    for (const setting of settings)
      if (setting.privacy) this.privacySettings.set(setting.key, setting);
    this.announceDoubts();
  }

  /** Only a new value does. An emptied key waits for the user's restart, as it may be an accident. */
  restartsPlugin(key: string): boolean {
    const setting = this.find(key);
    return setting?.privacy !== undefined && !setting.live && Boolean(this.lookUp(key)?.text);
  }

  /** What seems meant for a privacy setting, but is not in force. */
  doubts(): Doubt[] {
    const given = [...this.overrides].filter(([, { origin }]) => origin === '--set');
    return findDoubts(this.privacySettings.values(), {
      lines: [
        ...[...this.files].flatMap(([name, { lines }]) => (this.isBackup(name) ? [] : lines)),
        ...this.strays.lines,
        ...this.variables.unused().map(([name, text]) => typedPair(name, name, text)),
        ...given.map(([key, { text }]) => typedPair('--set', key, text)),
      ],
      unreadable: new Map([...this.unreadable, ...this.strays.unreadable]),
      isTaken: (line, meantFor) => this.isTaken(line, meantFor),
      override: (key) => this.overrides.get(key),
    });
  }

  /** Called whenever the doubts may have changed. */
  onDoubts(listener: () => void): Disposable {
    return subscribe(this.doubtListeners, listener);
  }

  /** The folders, such as `config.d`, whose files can raise a doubt. */
  get strayFolders(): readonly string[] {
    return this.strays.folders;
  }

  private announceDoubts(): void {
    for (const listener of [...this.doubtListeners]) listener();
  }

  private isBackup(file: string): boolean {
    return isSetAside(file) && !this.plugins.has(file.replace(/\.config$/, ''));
  }

  private isTaken(line: TypedLine, meantFor: string): boolean {
    const key = line.pair?.key ?? '';
    const isInPlace = line.origin === '--set' || line.file === fileOf(key);
    const [, switched] = /^plugin\.(.+)\.startOnLoad$/.exec(key) ?? [];
    if (switched !== undefined) return isInPlace && this.plugins.has(switched);
    if (isInPlace && (this.privacySettings.has(key) || this.find(key))) return true;
    // An installed plugin may be switched off, or read its file by itself.
    const others = [...this.plugins].filter(([name]) => name !== sectionOf(meantFor));
    return others.some(([name, { builtIn }]) => !builtIn && belongsTo(line, name));
  }

  private takeVariables(setting: Setting<unknown>): void {
    for (const [key, value] of this.variables.take(setting.key))
      if (!this.overrides.has(key)) this.overrides.set(key, value);
  }

  /** `--set` or a variable, if one hides what the file says. */
  overriderOf(key: string): string | undefined {
    return this.overrides.get(key)?.origin;
  }

  /** For a plugin that has been removed. */
  forget(section: string): void {
    for (const table of [this.known, this.privacySettings])
      for (const key of table.keys()) if (sectionOf(key) === section) table.delete(key);
    this.privacySettings.delete(`plugin.${section}.startOnLoad`);
    this.announceDoubts();
  }

  declared(): Setting<unknown>[] {
    return [...this.known.values()];
  }

  keysOf(setting: Setting<unknown>): string[] {
    return this.namesFor(setting).map((name) => setting.key.replace('*', () => name));
  }

  /** Everything given for the keys that start with one word. */
  section(word: string): Map<string, Written> {
    return new Map([...this.written, ...this.overrides].filter(([key]) => sectionOf(key) === word));
  }

  onChange(listener: (key: string) => void): Disposable {
    return subscribe(this.listeners, listener);
  }

  /** A view whose listeners end with the scope. */
  within(scope: { add(member: Disposable): Disposable }, guard: Guard): Settings {
    return {
      get: (setting, name) => this.get(setting, name),
      each: (setting) => this.each(setting),
      declared: () => this.declared(),
      settingFor: (key) => this.settingFor(key),
      keysOf: (setting) => this.keysOf(setting),
      text: (key) => this.text(key),
      save: (key, text) => this.save(key, text),
      onChange: (listener) => scope.add(this.onChange(guard(listener))),
    };
  }

  get<T>(setting: Setting<T>, name = ''): T {
    this.takeVariables(setting);
    // I2P keeps to net.allow also while the plugin that declares it is switched off.
    if (setting.privacy && !this.privacySettings.has(setting.key)) this.watchOver([setting]);
    const key = setting.key.replace('*', () => name);
    return parseWritten(setting, key, this.lookUp(key) ?? { text: '', origin: 'default' });
  }

  each<T>(setting: Setting<T>): Map<string, T> {
    return new Map(this.namesFor(setting).map((name) => [name, this.get(setting, name)]));
  }

  /** The text in force for a declared key. */
  text(key: string): string {
    const setting = this.settingFor(key);
    const written = this.lookUp(key);
    if (!written?.text) return setting.default;
    parseWritten(setting, key, written);
    return written.text;
  }

  save(key: string, text: string): Promise<string> {
    return this.inTurn(() => this.write(key, text));
  }

  private async write(key: string, text: string): Promise<string> {
    const file = fileOf(key);
    parseWritten(this.settingFor(key), key, { text, origin: `cannot change ${file}` });
    const path = join(this.home, file);
    const edited = withProperty((await readPropertiesText(path).catch(ifMissing)) ?? '', key, text);
    await makeFolder(this.home, 0o700);
    await writeFileAtomic(path, edited);
    this.written.set(key, { text, origin: file });
    this.files.set(file, parseConfigFile(file, edited));
    this.overrides.delete(key);
    this.announce(key);
    this.announceDoubts();
    return path;
  }

  private announce(key: string): void {
    for (const listener of [...this.listeners]) {
      try {
        listener(key);
      } catch (error) {
        this.onError?.(error);
      }
    }
  }

  /** One line for each value that its setting refuses. */
  errors(settings: Iterable<Setting<unknown>> = this.known.values()): string[] {
    return [...settings].flatMap((setting) =>
      this.namesFor(setting).flatMap((name) => {
        try {
          this.get(setting, name);
          return [];
        } catch (error) {
          return [describeError(error)];
        }
      }),
    );
  }

  /** Doubtful lines and unknown keys. With `complete` false, only in sections that are declared. */
  warnings(complete: boolean): string[] {
    const sections = new Set([...this.known.keys()].map(sectionOf));
    const unknown = [...this.written, ...this.overrides]
      .filter(([key]) => !this.find(key) && (complete || sections.has(sectionOf(key))))
      .map(([key, { origin }]) => `${origin}: ${this.unknownKey(key)}`);
    const inFiles = [...this.files.values()].flatMap((file) => file.warnings);
    return [...inFiles, ...unknown, ...this.variables.warnings()];
  }

  private lookUp(key: string): Written | undefined {
    return this.overrides.get(key) ?? this.written.get(key);
  }

  private namesFor(setting: Setting<unknown>): string[] {
    this.takeVariables(setting);
    const keys = new Set([...this.written.keys(), ...this.overrides.keys()]);
    return [...keys]
      .filter((key) => this.lookUp(key)?.text)
      .flatMap((key) => matchKey(setting.key, key) ?? []);
  }

  private find(key: string): Setting<unknown> | undefined {
    return [...this.known.values()].find((each) => matchKey(each.key, key) !== undefined);
  }

  settingFor(key: string): Setting<unknown> {
    const setting = this.find(key);
    if (!setting) throw new Error(this.unknownKey(key));
    return setting;
  }

  private unknownKey(key: string): string {
    const name = key.split('.')[1] ?? 'NAME';
    const known = [...this.known.keys()].map((pattern) => pattern.replace('*', () => name));
    return unknownKey(key, known);
  }
}
