/** The values of `xsd:dateTime` and `xsd:date`. */

export interface Moment {
  year: number;
  month: number;
  day: number;
  hours: number;
  minutes: number;
  /** As written, with any fraction. */
  seconds: string;
  /** As written; empty for none. */
  zone: string;
  /** Whole seconds since the Unix epoch, reading a missing zone as UTC. */
  instant: number;
  fraction: number;
}

const MOMENT =
  /^(-?(?:\d{4}|[1-9]\d{4,8}))-(\d\d)-(\d\d)(?:T(\d\d):([0-5]\d):([0-5]\d(\.\d+)?))?(Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))?$/;
const DAY = 86_400;
/** The calendar repeats after this many years, which have this many days. */
const [CYCLE_YEARS, CYCLE_DAYS] = [400, 146_097];
const WIDEST_ZONE = 14 * 3600;

export function parseMoment(text: string, withTime: boolean): Moment | undefined {
  const match = MOMENT.exec(text);
  if (!match || (match[4] !== undefined) !== withTime) return undefined;
  const [year, month, day, hours, minutes] = match.slice(1, 6).map((field) => Number(field ?? 0));
  const [seconds = '00', fraction = '0', zone = ''] = match.slice(6);
  const cycles = Math.floor((year - 2000) / CYCLE_YEARS);
  const date = new Date(Date.UTC(year - cycles * CYCLE_YEARS, month - 1, day));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;
  if (hours > 24 || (hours === 24 && minutes + Number(seconds) > 0)) return undefined;
  const time = hours * 3600 + minutes * 60 + parseInt(seconds, 10) - zoneMinutes(zone) * 60;
  const instant = date.getTime() / 1000 + cycles * CYCLE_DAYS * DAY + time;
  // 24:00 is the start of the next day.
  if (hours === 24) date.setUTCDate(day + 1);
  return {
    year: date.getUTCFullYear() + cycles * CYCLE_YEARS,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hours: hours % 24,
    minutes,
    seconds,
    zone,
    instant,
    fraction: Number(fraction),
  };
}

export function zoneMinutes(zone: string): number {
  if (zone.length <= 1) return 0;
  return (zone[0] === '-' ? -1 : 1) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4)));
}

export const orderMoments = (a: Moment, b: Moment): number =>
  a.instant - b.instant || a.fraction - b.fraction;

/** Nothing where the order depends on a zone that is missing. */
export function compareMoments(a: Moment, b: Moment): number | undefined {
  const order = orderMoments(a, b);
  return !a.zone === !b.zone || Math.abs(order) > WIDEST_ZONE ? order : undefined;
}
