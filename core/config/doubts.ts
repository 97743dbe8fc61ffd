// When in doubt, send nothing: finds what seems meant for a privacy setting but is not in force.
import type { ClosedNetwork } from '../api/closed-networks.js';
import type { Setting } from '../api/settings.js';
import { fileOf, sectionOf } from './config-file.js';
import { accepts, isSwitch, sectionOfFile, valueMeantFor } from './resemblance.js';
import type { TypedLine } from './typed-lines.js';

/** One is enough to close a network, and the rest show as these are mended. */
const MAX_DOUBTS = 16;

export interface Doubt extends ClosedNetwork {
  /** The line, variable or file that it is about. */
  readonly origin: string;
}

/** What the config store has read. */
export interface Evidence {
  /** The lines of files in their order, then variables and `--set`. */
  lines: readonly TypedLine[];
  /** The error of each file that cannot be read. */
  unreadable: ReadonlyMap<string, string>;
  /** Whether a line gives a value to some setting, or is another installed plugin's own business. */
  isTaken(line: TypedLine, meantFor: string): boolean;
  /** `--set` or a variable, if one gives the key its value. */
  override(key: string): { text: string; origin: string } | undefined;
}

type Finding = [origin: string, problem: string, advice: string];

/** `net.bind=wg0#vpn` has a comment. `net.bind=#wg0`, or a `#` in a password, has lost its value. */
function isCutByComment({ pair, comment }: TypedLine, { secret }: Setting<unknown>): boolean {
  if (pair?.value === '') return /^#|^\s+#\S|^\s+#\s*\S*[\d:]\S*\s*$/.test(comment);
  return secret === true && /^#.*@|^\s+#\S*@/.test(comment);
}

/** `own` are the well-formed lines for a setting in its file, of which the last counts. */
function checkOwnLines(
  setting: Setting<unknown>,
  own: TypedLine[],
  lines: readonly TypedLine[],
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

/** As when a line is appended to a file that does not end in a line break. */
function isRunInto({ text }: TypedLine, key: string): boolean {
  const at = text.lastIndexOf(`${key}=`);
  // A command that a hook or an app runs may hold `--set KEY=VALUE`.
  return at > 0 && text.slice(0, at).includes('=') && !/--set[ ="']+$/.test(text.slice(0, at));
}

function check(setting: Setting<unknown>, evidence: Evidence): Finding[] {
  const { key } = setting;
  const file = fileOf(key);
  const override = evidence.override(key);
  // A file's line would have had no effect even if it were right.
  const lines = evidence.lines.filter((line) => !override || line.origin === '--set');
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
  for (const [name, error] of override ? [] : evidence.unreadable) {
    if (sectionOfFile(name) === sectionOfFile(file))
      findings.push([name, `${name} may hold privacy settings (${error})`, 'make it readable']);
  }
  for (const line of lines) {
    const value = valueMeantFor(line, setting);
    const staysOn = isSwitch(setting) && value === 'true';
    const isHarmless =
      value === undefined || value === inForce || staysOn || /^[^\s:]+\s*=$/.test(line.text);
    if (!isRunInto(line, key) && (isHarmless || evidence.isTaken(line, key))) continue;
    const { origin } = line;
    const where = line.file === null ? '' : ` on a line of its own in ${file}`;
    const advice = `write ${key}=VALUE${where}, or remove it`;
    findings.push([origin, `${origin} seems meant for ${key}, but is not in force`, advice]);
  }
  return findings;
}

/** Every reason to keep a network closed. No message quotes a line, which may hold a password. */
export function findDoubts(settings: Iterable<Setting<unknown>>, evidence: Evidence): Doubt[] {
  const doubts = new Map<string, Doubt>();
  for (const setting of settings) {
    const networks = setting.privacy?.networks ?? [];
    for (const [origin, problem, advice] of check(setting, evidence).slice(0, MAX_DOUBTS)) {
      const message = `${problem}, so ${describeClosed(networks)}`;
      if (!doubts.has(message)) doubts.set(message, { origin, networks, message, advice });
    }
  }
  return [...doubts.values()];
}

export const describeClosed = (networks: readonly string[]): string =>
  `nothing is sent on the ${networks.join(' or ')} network`;

/** Whether a line is a well-formed key of a plugin, in that plugin's own file or from outside. */
export function belongsTo({ file, pair }: TypedLine, plugin: string): boolean {
  if (file !== null && file !== `${plugin}.config`) return false;
  if (file !== null && pair?.key.includes('.') === false) return true;
  const variable = `BOOJUM_${plugin.replace(/[.-]/g, '_').toUpperCase()}_`;
  return sectionOf(pair?.key ?? '') === plugin || pair?.key.startsWith(variable) === true;
}
