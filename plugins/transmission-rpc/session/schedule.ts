// Transmission's schedule is one period on chosen days. snark.altSchedule can express more.
import type { Call } from '../call.js';
import { refuse } from '../input.js';
import { field, type SessionField } from './fields.js';

const DAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];
const DAY_MINUTES = 24 * 60;
const EVERY_DAY = 2 ** DAYS.length - 1;

export interface Period {
  /** Minutes after midnight. */
  begin: number;
  end: number;
  /** A bit for each day on which it begins. Sunday's is the lowest. */
  days: number;
}

const UNSET: Period = { begin: 9 * 60, end: 17 * 60, days: EVERY_DAY };

/** Finds the week's first period and its days by sampling, which avoids a second parser. */
export function periodOf(applies: (date: Date) => boolean): Period {
  // This week starts on a Sunday, and no clocks change in it.
  const isOn = (minute: number): boolean => applies(new Date(2023, 0, 8, 0, minute));
  const nextChange = (from: number, to: boolean): number => {
    for (let minute = from; minute < from + DAYS.length * DAY_MINUTES; minute++)
      if (isOn(minute) === to && isOn(minute - 1) !== to) return minute;
    return 0;
  };
  const start = nextChange(0, true);
  const begin = start % DAY_MINUTES;
  const bits = DAYS.map((_, day) => (isOn(day * DAY_MINUTES + begin) ? 1 << day : 0));
  const end = nextChange(start, false) % DAY_MINUTES;
  return { begin, end, days: bits.reduce((all, bit) => all | bit) };
}

export function formatPeriod({ begin, end, days }: Period): string {
  const clock = (minutes: number): string =>
    [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, '0')).join(':');
  const times = `${clock(begin)}-${clock(end)}`;
  if (days === EVERY_DAY) return times;
  const chosen = DAYS.filter((_, day) => days & (1 << day));
  if (chosen.length === 0) refuse('alt-speed-time-day: give at least one day');
  return chosen.map((day) => `${day} ${times}`).join(', ');
}

let last: { text: string; period: Period } | undefined;

export function scheduleField({ config, session, snark, spare }: Call): SessionField {
  const setting = snark.altSchedule;
  const text = config.text(setting.key);
  const isTimed = !/^(never|always)$/i.test(text);
  if (isTimed && last?.text !== text) last = { text, period: periodOf(config.get(setting)) };
  const shown = (part: keyof Period): number =>
    isTimed && last ? last.period[part] : Number(spare[`${setting.key}.${part}`] ?? UNSET[part]);
  const values = {
    'alt-speed-enabled': session.stats().alternativeLimits,
    'alt-speed-time-enabled': isTimed,
    'alt-speed-time-begin': shown('begin'),
    'alt-speed-time-end': shown('end'),
    'alt-speed-time-day': shown('days'),
  };
  return field(values, (wanted, changes) => {
    const { 'alt-speed-time-begin': begin, 'alt-speed-time-end': end } = wanted;
    const period = { begin, end, days: wanted['alt-speed-time-day'] };
    const isOn = wanted['alt-speed-enabled'];
    if (!wanted['alt-speed-time-enabled']) changes.save(setting, isOn ? 'always' : 'never');
    else if (isOn === values['alt-speed-enabled']) changes.save(setting, formatPeriod(period));
    else refuse('alt-speed-enabled: the schedule decides it; switch the schedule off first');
    changes.afterwards(() => {
      for (const [part, value] of Object.entries(period)) spare[`${setting.key}.${part}`] = value;
    });
  });
}
