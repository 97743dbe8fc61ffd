// Java's SimpleDateFormat, in English and in the machine's time zone.
type DateField = (date: Date, width: number) => string;

const MONTHS =
  'January February March April May June July August September October November December'.split(
    ' ',
  );
const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
const DAY_MS = 24 * 3600 * 1000;

const pad = (value: number, width: number): string => String(value).padStart(width, '0');
const number =
  (read: (date: Date) => number): DateField =>
  (date, width) =>
    pad(read(date), width);
const word = (name = '', width: number): string => (width < 4 ? name.slice(0, 3) : name);

function offset(date: Date, separator: string): string {
  const minutes = Math.abs(date.getTimezoneOffset());
  const sign = date.getTimezoneOffset() > 0 ? '-' : '+';
  return sign + pad(Math.floor(minutes / 60), 2) + separator + pad(minutes % 60, 2);
}

function isoOffset(date: Date, width: number): string {
  if (date.getTimezoneOffset() === 0) return 'Z';
  return offset(date, width > 2 ? ':' : '').slice(0, width === 1 ? 3 : undefined);
}

function zoneName(date: Date, width: number): string {
  const format = new Intl.DateTimeFormat('en-US', { timeZoneName: width < 4 ? 'short' : 'long' });
  return format.formatToParts(date).find(({ type }) => type === 'timeZoneName')?.value ?? '';
}

function dayOfYear(date: Date): number {
  const year = date.getFullYear();
  return (Date.UTC(year, date.getMonth(), date.getDate()) - Date.UTC(year, 0, 0)) / DAY_MS;
}

/** In Java's US calendar, week 1 is the one that holds 1 January, and a week ends on Saturday. */
const saturdayOf = (date: Date): Date =>
  new Date(date.getFullYear(), date.getMonth(), date.getDate() + 6 - date.getDay());

const year: DateField = (date, width) =>
  pad(date.getFullYear() % (width === 2 ? 100 : Infinity), width);
const month: DateField = (date, width) =>
  width < 3 ? pad(date.getMonth() + 1, width) : word(MONTHS[date.getMonth()], width);

const FIELDS: Record<string, DateField> = {
  G: () => 'AD',
  y: year,
  Y: (date, width) => year(saturdayOf(date), width),
  M: month,
  L: month,
  w: number((date) => Math.ceil(dayOfYear(saturdayOf(date)) / 7)),
  W: number((date) => Math.ceil((date.getDate() + 6 - date.getDay()) / 7)),
  D: number(dayOfYear),
  d: number((date) => date.getDate()),
  F: number((date) => Math.ceil(date.getDate() / 7)),
  E: (date, width) => word(DAYS[date.getDay()], width),
  u: number((date) => date.getDay() || 7),
  a: (date) => (date.getHours() < 12 ? 'AM' : 'PM'),
  H: number((date) => date.getHours()),
  k: number((date) => date.getHours() || 24),
  K: number((date) => date.getHours() % 12),
  h: number((date) => date.getHours() % 12 || 12),
  m: number((date) => date.getMinutes()),
  s: number((date) => date.getSeconds()),
  S: number((date) => date.getMilliseconds()),
  z: zoneName,
  Z: (date) => offset(date, ''),
  X: isoOffset,
};

export function parseDateFormat(pattern: string): (date: Date) => string {
  const tokens = pattern.match(/''|'(?:[^']|'')+'|([a-zA-Z])\1*|./gs) ?? [];
  const parts = tokens.map((token): ((date: Date) => string) => {
    if (token === "'") throw new Error("close the ' quote");
    if (token === "''") return () => "'";
    if (token.startsWith("'")) return () => token.slice(1, -1).replaceAll("''", "'");
    if (!/^[a-zA-Z]/.test(token)) return () => token;
    const field = FIELDS[token.charAt(0)];
    if (!field)
      throw new Error(`${token.charAt(0)} is no SimpleDateFormat letter; put text in ' quotes`);
    return (date) => field(date, token.length);
  });
  return (date) => parts.map((part) => part(date)).join('');
}
