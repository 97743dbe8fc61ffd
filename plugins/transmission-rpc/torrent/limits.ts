// A torrent's limits. Transmission has a number and a switch for each, and Boojum one value.
import type { TorrentOptions } from 'boojum/api';
import { changed, refuse, type Arguments } from '../input.js';
import type { InactiveValues } from '../saved-state.js';
import { MINUTES, RATIO, SPEED, UNSET } from '../units.js';
import type { SessionSnapshot } from './session-snapshot.js';

const MODE = { session: 0, own: 1, unlimited: 2 };

const RATES = [
  { option: 'downLimit', number: 'downloadLimit', on: 'downloadLimited' },
  { option: 'upLimit', number: 'uploadLimit', on: 'uploadLimited' },
] as const;

const GOALS = [
  { option: 'seedRatio', number: 'seedRatioLimit', mode: 'seedRatioMode', unit: RATIO },
  { option: 'seedIdleMinutes', number: 'seedIdleLimit', mode: 'seedIdleMode', unit: MINUTES },
] as const;

export const LIMIT_FIELDS = [
  ...RATES.flatMap(({ number, on }) => [number, on]),
  ...GOALS.flatMap(({ number, mode }) => [number, mode]),
];

export type Limits = Record<(typeof LIMIT_FIELDS)[number], number | boolean>;
type SessionGoals = Pick<SessionSnapshot, 'seedRatio' | 'seedIdleMinutes'>;

export function showLimits(
  options: TorrentOptions,
  spare: InactiveValues,
  session: SessionGoals,
): Limits {
  const limits: Partial<Limits> = {};
  for (const { option, number, on } of RATES) {
    const rate = options[option];
    limits[on] = rate > 0;
    limits[number] = rate > 0 ? SPEED.toRpc(rate) : Number(spare[number] ?? UNSET.speed);
  }
  for (const { option, number, mode, unit } of GOALS) {
    const goal = options[option];
    const unset = option === 'seedRatio' ? UNSET.ratio : UNSET.idleMinutes;
    limits[mode] = goal === null ? MODE.session : goal > 0 ? MODE.own : MODE.unlimited;
    limits[number] = goal
      ? unit.toRpc(goal)
      : Number(spare[number] ?? unit.toRpc(session[option] || unset));
  }
  return limits as Limits;
}

/** Returns the options that the arguments change, and the numbers to show while those are off. */
export function takeLimits(
  current: Limits,
  args: Arguments,
): { options: Partial<TorrentOptions>; spare: InactiveValues } {
  const wanted = changed(current, args) ?? current;
  const differs = (...keys: (keyof Limits)[]) => keys.some((key) => wanted[key] !== current[key]);
  const options: Partial<TorrentOptions> = {};
  const spare: InactiveValues = {};
  for (const { option, number, on } of RATES) {
    if (!differs(number, on)) continue;
    spare[number] = wanted[number];
    options[option] = wanted[on] ? SPEED.fromRpc(Number(wanted[number])) : 0;
  }
  for (const { option, number, mode, unit } of GOALS) {
    if (!differs(number, mode)) continue;
    spare[number] = wanted[number];
    if (wanted[mode] === MODE.own) options[option] = unit.fromRpc(Number(wanted[number]));
    else if (wanted[mode] === MODE.session) options[option] = null;
    else if (wanted[mode] === MODE.unlimited) options[option] = 0;
    else refuse(`${mode}: give 0 for the session's, 1 for its own or 2 for none`);
  }
  return { options, spare };
}

/** Refuses the limits that Boojum does not have for one torrent. */
export function assertSupported(
  args: Arguments,
  { peerLimit }: Pick<SessionSnapshot, 'peerLimit'>,
): void {
  if (Number(args.bandwidthPriority ?? 0) !== 0) {
    refuse('bandwidthPriority: Boojum has only normal; use a rate limit or the queue');
  }
  if (changed({ honorsSessionLimits: true }, args)) {
    refuse("honorsSessionLimits: in Boojum the session's limits hold for every torrent");
  }
  if ((changed({ 'peer-limit': peerLimit }, args)?.['peer-limit'] ?? peerLimit) < peerLimit) {
    refuse(`peer-limit: Boojum has one for all torrents, now ${peerLimit}; give that, or lower it`);
  }
}
