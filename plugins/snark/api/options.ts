// The options that a user can set on one torrent. Each is declared once, as plain data. Its fields
// in the resume file and the status, its validation, schema, flag and form field are derived from
// that.
import { extensionPoint } from '../../../core/api/index.js';

export type TorrentOption = {
  /** Its name in a status and in the HTTP API. A plugin's key has the form `PLUGIN.name`. */
  readonly key: string;
  /** Its title in the console's forms and in the output of commands. */
  readonly label: string;
  /** What it does, as a phrase with no capital or full stop. */
  readonly help: string;
  /** Its flag, without the dashes in front. By default `hello.maxAge` gives `hello-max-age`. */
  readonly flag?: string;
  /** The line on which commands print the value, if not `label`. Options may share a line. */
  readonly printed?: { readonly line: string; readonly prefix?: string; readonly unit?: string };
  /** The option is chosen when a torrent is added, and cannot be changed afterwards. */
  readonly onlyWhenAdding?: boolean;
} & (
  | { readonly kind: 'boolean'; readonly default: boolean }
  /** One line of text. */
  | { readonly kind: 'text'; readonly default: string }
  /** A set of short names. `--FLAG` adds a name, and `--unFLAG` takes one off. */
  | { readonly kind: 'list'; readonly default: readonly [] }
  | { readonly kind: 'choice'; readonly default: string; readonly choices: readonly string[] }
  /** Bytes a second, where 0 is no limit. */
  | { readonly kind: 'rate'; readonly default: number }
  | {
      /** A number that is 0 or more. */
      readonly kind: 'number';
      /** A null default allows a null value, which means that a general setting applies. */
      readonly default: number | null;
      readonly integer?: boolean;
      readonly max?: number;
      /** A word that users may type and see in place of 0, such as `never`. */
      readonly zero?: string;
    }
);
export const TorrentOption = extensionPoint<TorrentOption>('snark.TorrentOption');

/** The type of an option's value. */
export type OptionValue<Option extends TorrentOption = TorrentOption> = {
  boolean: boolean;
  text: string;
  list: readonly string[];
  choice: Option extends { choices: readonly (infer Choice)[] } ? Choice : never;
  rate: number;
  number: number | (Option['default'] & null);
}[Option['kind']];

/** The built-in options, in the order that users see them. */
export const TORRENT_OPTIONS = [
  {
    key: 'labels',
    kind: 'list',
    default: [],
    flag: 'label',
    label: 'Labels',
    help: 'labels sort torrents into groups',
  },
  {
    key: 'inOrder',
    kind: 'boolean',
    default: false,
    label: 'Download in order',
    help: 'download the pieces in order, not rarest first',
    printed: { line: 'In order' },
  },
  {
    key: 'superSeed',
    kind: 'boolean',
    default: false,
    label: 'Super-seeding',
    help: 'as the first seed of a new torrent, show each peer only a few pieces',
    printed: { line: 'Super-seed' },
  },
  {
    key: 'downLimit',
    kind: 'rate',
    default: 0,
    label: 'Download limit',
    help: 'limit how fast this torrent downloads',
    printed: { line: 'Limits', prefix: 'down' },
  },
  {
    key: 'upLimit',
    kind: 'rate',
    default: 0,
    label: 'Upload limit',
    help: 'limit how fast this torrent uploads',
    printed: { line: 'Limits', prefix: 'up' },
  },
  {
    key: 'seedRatio',
    kind: 'number',
    default: null,
    zero: 'never',
    label: 'Stop seeding at ratio',
    help: 'stop seeding at this ratio; by default its labels or the settings decide',
    printed: { line: 'Stop seeding', prefix: 'ratio' },
  },
  {
    key: 'seedMinutes',
    kind: 'number',
    default: null,
    zero: 'never',
    label: 'Stop after minutes of seeding',
    help: 'stop seeding after this many minutes',
    printed: { line: 'Stop seeding', prefix: 'time', unit: 'min' },
  },
  {
    key: 'seedIdleMinutes',
    kind: 'number',
    default: null,
    zero: 'never',
    label: 'Stop after idle minutes',
    help: 'stop seeding after this many minutes without an upload',
    printed: { line: 'Stop seeding', prefix: 'idle', unit: 'min' },
  },
] as const satisfies readonly TorrentOption[];

/** The value of each built-in option, by its key. Later versions add members. */
export type OptionValues = {
  -readonly [Option in (typeof TORRENT_OPTIONS)[number] as Option['key']]: OptionValue<Option>;
};

/** The options of version 0.1.0. Programs may build one of these, so it never gains a member. */
export type TorrentOptions = Pick<
  OptionValues,
  | 'labels'
  | 'inOrder'
  | 'superSeed'
  | `${'up' | 'down'}Limit`
  | `seed${'Ratio' | 'Minutes' | 'IdleMinutes'}`
>;

/** An object that may also hold values for the options of plugins, by their keys. */
export type WithPluginOptions<T> = T | (T & Record<`${string}.${string}`, OptionValue>);
