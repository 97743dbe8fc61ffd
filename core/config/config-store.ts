import { join } from 'node:path';
import { subscribe, type Disposable } from '../api/disposable.js';
import { describeError, ifMissing } from '../util/errors.js';
import type { Setting, Settings } from '../api/settings.js';
import type { CallbackGuard } from '../plugins/error-containment.js';
import { oneAtATime } from '../util/async.js';
import { writeFileAtomic } from './atomic-file.js';
import { makeFolder } from './make-folder.js';
import { fileOf, listSettingFiles, NO_FILE, parseValue, readConfigFile } from './config-file.js';
import { matchKey, parseConfigFile, sectionOf } from './config-file.js';
import type { ConfigFile, ConfigValue } from './config-file.js';
import { belongsTo, findDoubts, type Doubt } from './doubts.js';
import { readPropertiesText, withProperty } from './properties.js';
import { accepts } from './resemblance.js';
import { isBackupName, readStrayFiles, type StrayFiles } from './stray-files.js';
import { unknownKey } from './suggest.js';
import { rawPair, type RawLine } from './raw-lines.js';
import { EnvironmentVariables } from './environment.js';

const needsRestart = (key: string): string =>
  `${key} has changed, and needs a restart to take effect`;

/**
 * Holds the settings' values. `--set` overrides the environment, which overrides the home folder's
 * config files.
 */
export class ConfigStore implements Settings {
  private readonly fileValues = new Map<string, ConfigValue>();
  private readonly overrides = new Map<string, ConfigValue>();
  private readonly known = new Map<string, Setting<unknown>>();
  private readonly files = new Map<string, ConfigFile>();
  private readonly variables = new EnvironmentVariables(process.env);
  private readonly privacySettings = new Map<string, Setting<unknown>>();
  /** Privacy keys that an edit has emptied, and whose old values are still in force. */
  private readonly heldKeys = new Set<string>();
  /** The errors of the files that the last reload could not read. */
  private unreadable = new Map<string, string>();
  /** The plugins that are present, by name. */
  plugins: ReadonlyMap<string, { builtIn: boolean }> = new Map();

  private readonly doubtListeners = new Set<() => void>();
  private readonly listeners = new Set<(key: string) => void>();
  /** Saves and reloads run one at a time, so that a reload never sees a save half done. */
  private readonly inTurn = oneAtATime();
  /** The warnings of the last reload, kept so that each is reported only once. */
  private lastWarnings = new Set<string>();
  /** Called when a change listener throws. */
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
      for (const [key, written] of file.values) store.fileValues.set(key, written);
    }
    for (const [key, text] of Object.entries(overrides)) {
      store.overrides.set(key, { text: text.trim(), origin: '--set' });
    }
    store.lastWarnings = new Set([...store.files.values()].flatMap((file) => file.warnings));
    return store;
  }

  /** For each default file in `dir` that the home folder lacks, uses that file's values. */
  async assumeDefaults(dir: string): Promise<void> {
    for (const name of await listSettingFiles(dir)) {
      if (this.files.has(name)) continue;
      const { values } = await readConfigFile(dir, name);
      for (const [key, written] of values) this.fileValues.set(key, written);
    }
  }

  /** Reads the files again and applies their changes. Resolves to the messages for the user. */
  reload(): Promise<string[]> {
    return this.inTurn(async () => {
      const warnings: string[] = [];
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
          warnings.push(`${describeError(error)}; its last good values stay in force`);
        }
      }
      // Nothing is awaited from here on, so an edit and the network closures that it causes take
      // effect together.
      [this.strays, this.unreadable] = [strays, unreadable];
      for (const [name, file] of files) {
        this.files.set(name, file);
        warnings.push(...file.warnings);
        changed.push(...this.applyEdits(name, file, warnings));
      }
      const messages = warnings.filter((line) => !this.lastWarnings.has(line));
      this.lastWarnings = new Set(warnings);
      for (const key of changed) {
        const notice = this.noticeOf(key);
        if (notice) messages.push(`${this.fileValues.get(key)?.origin ?? fileOf(key)}: ${notice}`);
        if (this.find(key) && !this.overrides.has(key)) this.notifyChange(key);
      }
      this.notifyDoubts();
      return messages;
    });
  }

  /**
   * Applies one file's edits, and returns the keys that changed. A key whose line is now invalid
   * keeps its value.
   */
  private applyEdits(name: string, file: ConfigFile, warnings: string[]): string[] {
    const before = [...this.fileValues.keys()].filter((key) => fileOf(key) === name);
    return [...new Set([...before, ...file.values.keys()])].filter((key) => {
      const [old, edited] = [this.fileValues.get(key), file.values.get(key)];
      if (!edited && file.malformedKeys.has(key)) return false;
      const isChanged = (old?.text ?? '') !== (edited?.text ?? '');
      const setting = this.find(key);
      // A file may be emptied by accident, and the plugin's next restart would then drop the proxy.
      if (setting?.privacy && !setting.live && !edited?.text && accepts(setting, old?.text ?? '')) {
        this.heldKeys.add(key);
        if (!this.overrides.has(key)) warnings.push(`${name}: ${needsRestart(key)}`);
        return false;
      }
      this.heldKeys.delete(key);
      try {
        if (setting && edited && isChanged) parseValue(setting, key, edited);
      } catch (error) {
        warnings.push(`${describeError(error)}; the last good value stays in force`);
        return false;
      }
      if (edited) this.fileValues.set(key, edited);
      else this.fileValues.delete(key);
      return isChanged;
    });
  }

  /** Lets a plugin's emptied privacy keys take effect. Call when the user asks for it to start. */
  dropHeldValues(plugin: string): void {
    for (const key of this.heldKeys)
      if (sectionOf(key) === plugin && this.heldKeys.delete(key)) this.fileValues.delete(key);
  }

  private noticeOf(key: string): string | undefined {
    const setting = this.find(key);
    if (!setting) return this.fileValues.has(key) ? this.unknownKey(key) : undefined;
    const override = this.overriderOf(key);
    if (override) return `${key} has changed, but ${override} overrides it`;
    if (this.restartsPlugin(key))
      return `${key} has changed, so the ${sectionOf(key)} plugin restarts`;
    return setting.live ? undefined : needsRestart(key);
  }

  declare(settings: readonly Setting<unknown>[]): void {
    for (const setting of settings) {
      this.known.set(setting.key, setting);
      this.takeVariables(setting);
    }
    this.watchPrivacy(settings);
  }

  /**
   * Includes the privacy settings among these in `doubts`, even if their plugin has not declared
   * them.
   */
  watchPrivacy(settings: readonly Setting<unknown>[]): void {
    for (const setting of settings)
      if (setting.privacy) this.privacySettings.set(setting.key, setting);
    this.notifyDoubts();
  }

  /**
   * Whether the key's value restarts its plugin. An emptied key does not, since that may be an
   * accident.
   */
  restartsPlugin(key: string): boolean {
    const setting = this.find(key);
    return setting?.privacy !== undefined && !setting.live && Boolean(this.lookUp(key)?.text);
  }

  /** The lines that look like attempts to set a privacy setting, but have no effect. */
  doubts(): Doubt[] {
    const given = [...this.overrides].filter(([, { origin }]) => origin === '--set');
    return findDoubts(this.privacySettings.values(), {
      lines: [
        ...[...this.files].flatMap(([name, { lines }]) => (this.isBackup(name) ? [] : lines)),
        ...this.strays.lines,
        ...this.variables.unused().map(([name, text]) => rawPair(name, name, text)),
        ...given.map(([key, { text }]) => rawPair('--set', key, text)),
      ],
      unreadable: new Map([...this.unreadable, ...this.strays.unreadable]),
      isValidElsewhere: (line, meantFor) => this.isValidElsewhere(line, meantFor),
      override: (key) => this.overrides.get(key),
    });
  }

  /** Called whenever the doubts may have changed. */
  onDoubts(listener: () => void): Disposable {
    return subscribe(this.doubtListeners, listener);
  }

  /** The folders, such as `config.d`, whose files are searched for misplaced privacy settings. */
  get strayFolders(): readonly string[] {
    return this.strays.folders;
  }

  private notifyDoubts(): void {
    for (const listener of [...this.doubtListeners]) listener();
  }

  private isBackup(file: string): boolean {
    return isBackupName(file) && !this.plugins.has(file.replace(/\.config$/, ''));
  }

  private isValidElsewhere(line: RawLine, meantFor: string): boolean {
    const key = line.pair?.key ?? '';
    const isInPlace = line.origin === '--set' || line.file === fileOf(key);
    const [, switched] = /^plugin\.(.+)\.startOnLoad$/.exec(key) ?? [];
    if (switched !== undefined) return isInPlace && this.plugins.has(switched);
    if (isInPlace && (this.privacySettings.has(key) || this.find(key))) return true;
    // An installed plugin's keys may be undeclared: it may be switched off, or read its file by
    // itself.
    const others = [...this.plugins].filter(([name]) => name !== sectionOf(meantFor));
    return others.some(([name, { builtIn }]) => !builtIn && belongsTo(line, name));
  }

  private takeVariables(setting: Setting<unknown>): void {
    for (const [key, value] of this.variables.take(setting.key))
      if (!this.overrides.has(key)) this.overrides.set(key, value);
  }

  /** `--set` or the variable's name, if one of them overrides the key's value in the file. */
  overriderOf(key: string): string | undefined {
    return this.overrides.get(key)?.origin;
  }

  /** Drops the declared settings of a plugin that has been removed. */
  forget(section: string): void {
    for (const table of [this.known, this.privacySettings])
      for (const key of table.keys()) if (sectionOf(key) === section) table.delete(key);
    this.privacySettings.delete(`plugin.${section}.startOnLoad`);
    this.notifyDoubts();
  }

  declared(): Setting<unknown>[] {
    return [...this.known.values()];
  }

  keysOf(setting: Setting<unknown>): string[] {
    return this.namesFor(setting).map((name) => setting.key.replace('*', () => name));
  }

  /** All the values whose keys have `word` as their first part. */
  section(word: string): Map<string, ConfigValue> {
    return new Map(
      [...this.fileValues, ...this.overrides].filter(([key]) => sectionOf(key) === word),
    );
  }

  onChange(listener: (key: string) => void): Disposable {
    return subscribe(this.listeners, listener);
  }

  /** A Settings for one plugin or app. Its listeners are removed when the scope is disposed. */
  within(scope: { add(member: Disposable): Disposable }, guard: CallbackGuard): Settings {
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
    // The i2p plugin obeys net.allow even while the net plugin, which declares it, is switched off.
    if (setting.privacy && !this.privacySettings.has(setting.key)) this.watchPrivacy([setting]);
    const key = setting.key.replace('*', () => name);
    return parseValue(setting, key, this.lookUp(key) ?? { text: '', origin: 'default' });
  }

  each<T>(setting: Setting<T>): Map<string, T> {
    return new Map(this.namesFor(setting).map((name) => [name, this.get(setting, name)]));
  }

  /** The text in force for a declared key. */
  text(key: string): string {
    const setting = this.settingFor(key);
    const written = this.lookUp(key);
    if (!written?.text) return setting.default;
    parseValue(setting, key, written);
    return written.text;
  }

  save(key: string, text: string): Promise<string> {
    return this.inTurn(() => this.write(key, text));
  }

  private async write(key: string, text: string): Promise<string> {
    const file = fileOf(key);
    parseValue(this.settingFor(key), key, { text, origin: `cannot change ${file}` });
    const path = join(this.home, file);
    const edited = withProperty((await readPropertiesText(path).catch(ifMissing)) ?? '', key, text);
    await makeFolder(this.home, 0o700);
    await writeFileAtomic(path, edited);
    this.fileValues.set(key, { text, origin: file });
    this.files.set(file, parseConfigFile(file, edited));
    this.overrides.delete(key);
    this.heldKeys.delete(key);
    this.notifyChange(key);
    this.notifyDoubts();
    return path;
  }

  private notifyChange(key: string): void {
    for (const listener of [...this.listeners]) {
      try {
        listener(key);
      } catch (error) {
        this.onError?.(error);
      }
    }
  }

  /** An error message for each invalid value. */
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

  /**
   * Warnings about suspect lines and unknown keys. If `complete` is false, some plugins have not
   * declared their settings, so unknown keys are reported only in the declared sections.
   */
  warnings(complete: boolean): string[] {
    const sections = new Set([...this.known.keys()].map(sectionOf));
    const unknown = [...this.fileValues, ...this.overrides]
      .filter(([key]) => !this.find(key) && (complete || sections.has(sectionOf(key))))
      .map(([key, { origin }]) => `${origin}: ${this.unknownKey(key)}`);
    const inFiles = [...this.files.values()].flatMap((file) => file.warnings);
    return [...inFiles, ...unknown, ...this.variables.warnings()];
  }

  private lookUp(key: string): ConfigValue | undefined {
    return this.overrides.get(key) ?? this.fileValues.get(key);
  }

  private namesFor(setting: Setting<unknown>): string[] {
    this.takeVariables(setting);
    const keys = new Set([...this.fileValues.keys(), ...this.overrides.keys()]);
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
