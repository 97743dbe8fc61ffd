// Finds doubts. A doubt is a config line, variable or file that looks like an attempt to set a
// privacy setting but has no effect. The setting's networks stay closed until the user fixes it.
import type { ClosedNetwork } from '../api/closed-networks.js';
import type { Setting } from '../api/settings.js';
import { fileOf, sectionOf } from './config-file.js';
import { accepts, isSwitch, sectionOfFile, valueMeantFor } from './resemblance.js';
import type { RawLine } from './raw-lines.js';

/**
 * The most doubts reported for one setting. One closes the network, and the rest appear as these
 * are fixed.
 */
const MAX_DOUBTS = 16;

export interface Doubt extends ClosedNetwork {
  /** The line, variable or file that raised the doubt. */
  readonly origin: string;
}

/** Everything that the ConfigStore has read, including what it could not use. */
export interface ConfigSnapshot {
  /** The lines of files in their order, then variables and `--set`. */
  lines: readonly RawLine[];
  /** The error of each file that cannot be read. */
  unreadable: ReadonlyMap<string, string>;
  /**
   * Whether the line validly sets some setting, or belongs to an installed plugin other than that
   * of `meantFor`.
   */
  isValidElsewhere(line: RawLine, meantFor: string): boolean;
  /** `--set` or a variable, if one gives the key its value. */
  override(key: string): { text: string; origin: string } | undefined;
}

type Finding = [origin: string, problem: string, advice: string];

/**
 * Whether a `#` has cut off the value, as in `net.bind=#wg0` or in a password. In
 * `net.bind=wg0#vpn` it starts a real comment.
 */
function isCutByComment({ pair, comment }: RawLine, { secret }: Setting<unknown>): boolean {
  if (pair?.value === '') return /^#|^\s+#\S|^\s+#\s*\S*[\d:]\S*\s*$/.test(comment);
  return secret === true && /^#.*@|^\s+#\S*@/.test(comment);
}

/**
 * Checks `own`, the well-formed lines that have the setting's key in the right file. The last one
 * is in force.
 */
function checkOwnLines(
  setting: Setting<unknown>,
  own: RawLine[],
  lines: readonly RawLine[],
): Finding[] {
  const { key } = setting;
  const last = own.at(-1);
  if (!last?.pair) return [];
  const { origin, pair } = last;
  if (isCutByComment(last, setting)) {
    const advice = 'take the "#" out, or in a password write it as %23';
    return [[origin, `${origin} has the value of ${key} cut short by "#"`, advice]];
  }
  if (pair.value !== '') {
    if (accepts(setting, pair.value)) return [];
    return [[origin, `${origin} gives ${key} a value that is not valid`, 'correct the value']];
  }
  const earlier = own.find((line) => line.pair?.value);
  if (earlier && earlier.pair?.value !== setting.default)
    return [[origin, `${origin} empties ${key}, which ${earlier.origin} sets`, 'remove one']];
  const next = lines[lines.indexOf(last) + 1];
  if (next?.file !== last.file || next.pair || /\s/.test(next.text)) return [];
  const advice = 'put the key and its value on one line';
  return [[next.origin, `${next.origin} seems to be the value of ${key}`, advice]];
}

/**
 * Whether `key=` follows another setting on the same line, as after appending to a file with no
 * final line break.
 */
function isJoinedToLine({ text }: RawLine, key: string): boolean {
  const at = text.lastIndexOf(`${key}=`);
  // A command that a hook or an app runs may hold `--set KEY=VALUE`.
  return at > 0 && text.slice(0, at).includes('=') && !/--set[ ="']+$/.test(text.slice(0, at));
}

function check(setting: Setting<unknown>, snapshot: ConfigSnapshot): Finding[] {
  const { key } = setting;
  const file = fileOf(key);
  const override = snapshot.override(key);
  // If the key is overridden, a line in a file would have no effect even if it were correct.
  const lines = snapshot.lines.filter((line) => !override || line.origin === '--set');
  const own = lines.filter((line) => line.file === file && line.pair?.key === key);
  const inForce = (override?.text ?? own.at(-1)?.pair?.value) || setting.default;
  const findings = checkOwnLines(setting, own, lines);
  if (override?.text && !accepts(setting, inForce)) {
    const { origin } = override;
    findings.push([
      origin,
      `${origin} gives ${key} a value that is not valid`,
      'correct the value',
    ]);
  }
  for (const [name, error] of override ? [] : snapshot.unreadable) {
    if (sectionOfFile(name) === sectionOfFile(file))
      findings.push([name, `${name} may hold privacy settings (${error})`, 'make it readable']);
  }
  for (const line of lines) {
    const value = valueMeantFor(line, setting);
    const staysOn = isSwitch(setting) && value === 'true';
    const isHarmless =
      value === undefined || value === inForce || staysOn || /^[^\s:]+\s*=$/.test(line.text);
    if (!isJoinedToLine(line, key) && (isHarmless || snapshot.isValidElsewhere(line, key)))
      continue;
    const { origin } = line;
    const where = line.file === null ? '' : ` on a line of its own in ${file}`;
    const advice = `write ${key}=VALUE${where}, or remove it`;
    findings.push([origin, `${origin} seems meant for ${key}, but is not in force`, advice]);
  }
  return findings;
}

/** Every reason to keep a network closed. No message quotes a line, which may hold a password. */
export function findDoubts(
  settings: Iterable<Setting<unknown>>,
  snapshot: ConfigSnapshot,
): Doubt[] {
  const doubts = new Map<string, Doubt>();
  for (const setting of settings) {
    const networks = setting.privacy?.networks ?? [];
    for (const [origin, problem, advice] of check(setting, snapshot).slice(0, MAX_DOUBTS)) {
      const message = `${problem}, so ${describeClosed(networks)}`;
      if (!doubts.has(message)) doubts.set(message, { origin, networks, message, advice });
    }
  }
  return [...doubts.values()];
}

export const describeClosed = (networks: readonly string[]): string =>
  `nothing is sent on the ${networks.join(' or ')} network`;

/**
 * Whether a line sets one of a plugin's keys: in the plugin's own file, by `--set` or by a
 * variable.
 */
export function belongsTo({ file, pair }: RawLine, plugin: string): boolean {
  if (file !== null && file !== `${plugin}.config`) return false;
  if (file !== null && pair?.key.includes('.') === false) return true;
  const variable = `BOOJUM_${plugin.replace(/[.-]/g, '_').toUpperCase()}_`;
  return sectionOf(pair?.key ?? '') === plugin || pair?.key.startsWith(variable) === true;
}
