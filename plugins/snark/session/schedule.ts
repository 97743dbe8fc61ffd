const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const DAY_MINUTES = 24 * 60;
const WEEK_MINUTES = 7 * DAY_MINUTES;
const PERIOD = /^(?:([a-z]{3,})(?:-([a-z]{3,}))?)? ?(?:(\d\d?:\d\d)-(\d\d?:\d\d))?$/;

/** Says whether a moment, in local time, lies in one of its periods. */
export type Schedule = (date: Date) => boolean;

/** In minutes from the start of Sunday. */
interface WeeklyPeriod {
  start: number;
  length: number;
}

function minuteOf(time: string): number {
  const [hours = 0, minutes = 0] = time.split(':').map(Number);
  return minutes < 60 && hours * 60 + minutes <= DAY_MINUTES ? hours * 60 + minutes : NaN;
}

function parsePeriod(text: string): WeeklyPeriod[] {
  const tidy = text
    .trim()
    .toLowerCase()
    .replace(/\s*[-–]\s*/g, '-')
    .replace(/\s+/g, ' ');
  const [whole, firstName, lastName = firstName, from = '0:00', to = '24:00'] =
    PERIOD.exec(tidy) ?? [];
  const dayOf = (name: string): number => DAYS.findIndex((day) => day.startsWith(name));
  const [first, last] = [dayOf(firstName ?? 'sun'), dayOf(lastName ?? 'sat')];
  const [start, end] = [minuteOf(from), minuteOf(to)];
  if (!whole || first < 0 || last < 0 || Number.isNaN(start + end)) {
    throw new Error(
      `"${text.trim()}" is not a period; give days, times or both, such as Mon-Fri 08:00-18:00`,
    );
  }
  // A period that ends before it starts runs on into the next day.
  const length = end > start ? end - start : end - start + DAY_MINUTES;
  return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, offset) => ({
    start: (first + offset) * DAY_MINUTES + start,
    length,
  }));
}

/** Reads `never`, `always`, or periods such as `Mon-Fri 08:00-18:00, Sat 22:00-02:00, Sun`. */
export function parseSchedule(text: string): Schedule {
  if (/^(never|always)$/i.test(text)) return () => text.toLowerCase() === 'always';
  const periods = text.split(/[,;]/).flatMap(parsePeriod);
  return (date) => {
    const minute = date.getDay() * DAY_MINUTES + date.getHours() * 60 + date.getMinutes();
    return periods.some(
      ({ start, length }) => (minute - start + 2 * WEEK_MINUTES) % WEEK_MINUTES < length,
    );
  };
}
