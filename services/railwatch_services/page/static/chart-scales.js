// Numbers and times for the chart: in the page's language, and in the service's time zone.

const language = document.documentElement.lang.replace("_", "-");
const DAY = 86400;
const STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600]
  .concat([2, 3, 6, 12].map((hours) => hours * 3600))
  .concat([1, 2, 4, 7, 14].map((days) => days * DAY));
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60];

export const figure = new Intl.NumberFormat(language, { maximumSignificantDigits: 3 }).format;

// Round figures between two, for an axis.
export function levelTicks(low, high, most) {
  const least = (high - low) / most;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((factor) => decade * factor >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step + 0);
}

// `zone` lists the service's offsets from UTC, each with the time when it began.
export function calendar(zone) {
  const offset = (time) => (zone.findLast(([since]) => since <= time) ?? zone[0])[1];
  const wall = (time) => time + offset(time);
  const unwall = (reading) => reading - offset(reading - offset(reading));
  const writer = (shape) => {
    const format = new Intl.DateTimeFormat(language, { ...shape, timeZone: "UTC", hourCycle: "h23" });
    return (time) => format.format(Math.round(wall(time) * 1000));
  };
  const minutes = { hour: "2-digit", minute: "2-digit" };
  const seconds = { ...minutes, second: "2-digit" };
  const day = { day: "numeric", month: "short" };
  const write = {
    year: writer({ year: "numeric" }),
    month: writer({ month: "short" }),
    day: writer(day),
    date: writer({ ...day, year: "numeric" }),
    minute: writer(minutes),
    second: writer(seconds),
    tenth: writer({ ...seconds, fractionalSecondDigits: 1 }),
  };

  function monthTicks(from, to, least) {
    const step = MONTH_STEPS.find((months) => months * 30 * DAY >= least) ?? MONTH_STEPS.at(-1);
    const year = Math.floor(new Date(wall(from) * 1000).getUTCFullYear() / 10) * 10;
    const ticks = [];
    for (let month = 0, time = 0; time <= to; month += step) {
      time = unwall(Date.UTC(year, month) / 1000);
      if (time >= from && time <= to) ticks.push([time, (month % 12 ? write.month : write.year)(time)]);
    }
    return ticks;
  }

  function ticks(from, to, most) {
    const least = (to - from) / most;
    const step = STEPS.find((each) => each >= least);
    if (!step) return monthTicks(from, to, least);
    const clock = step < 1 ? write.tenth : step < 60 ? write.second : write.minute;
    const found = [];
    for (let count = Math.ceil(wall(from) / step); count * step <= wall(to); count++) {
      const time = unwall(count * step);
      found.push([time, ((count * step) % DAY ? clock : write.day)(time)]);
    }
    return found;
  }

  const clockFor = (span) => (span > 5 * DAY ? null : span > 3600 ? write.minute : write.second);
  const moment = (time, span) => [write.date(time), clockFor(span)?.(time)].filter(Boolean).join(" ");

  function range(from, to) {
    const clock = write.date(from) === write.date(to) && clockFor(to - from);
    return `${moment(from, to - from)} – ${clock ? clock(to) : moment(to, to - from)}`;
  }

  return { ticks, moment, range };
}
