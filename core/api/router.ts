import type { Extensions } from './extensions.js';
import type { Setting } from './settings.js';
import type { Clock, Scheduler } from './time.js';
import type { Token } from './tokens.js';

export interface RouterOptions {
  /** Defaults to BOOJUM_HOME, else the platform's config folder. */
  home?: string;
  /** Settings that override the config files for this run. */
  set?: Readonly<Record<string, string>>;
  /** Run as the service: lock the home folder, keep state there, and start what clients.config lists. */
  service?: boolean;
  /** Start only these plugins and what they depend on. */
  only?: readonly string[];
  /** Folders of plugins, searched after the built-in ones and the home folder's. */
  pluginDirs?: readonly string[];
  clock?: Clock;
  /** Called with each warning, such as a suspect config line or a plugin that is skipped. */
  onWarning?: (message: string) => void;
}

export interface PluginStatus {
  name: string;
  version: string;
  builtIn: boolean;
  state: 'running' | 'stopped' | 'failed';
  error: string | null;
}

export interface Router {
  readonly home: string;
  readonly extensions: Extensions;
  readonly scheduler: Scheduler;
  /** A service of a running plugin. Throws if there is none. */
  get<T>(token: Token<T>): T;
  plugins(): PluginStatus[];
  /** Starts a plugin, after those it depends on. */
  startPlugin(name: string): Promise<void>;
  /** Stops a plugin, after those that depend on it. */
  stopPlugin(name: string): Promise<void>;
  startClient(name: string, args?: readonly string[]): Promise<void>;
  stopClient(name: string): Promise<void>;
  /** Stops the client apps, then the plugins in reverse order. */
  stop(): Promise<void>;
}

/** The home folder's settings, for tools that work without starting anything. */
export interface Configuration {
  /** The value in force, as text. */
  get(key: string): string;
  /** Checks the value, then writes it to the file where the key belongs, whose path it returns. */
  set(key: string, value: string): Promise<string>;
  /** The settings of the router and of its plugins. */
  declared(): Setting<unknown>[];
  /** Whether a running router applies the key's current value without being restarted. */
  isLive(key: string): boolean;
  /** Every error and warning in the config files. */
  problems(): string[];
  /** The problems that would keep a network closed, each with advice on fixing it. */
  doubts(): string[];
}
