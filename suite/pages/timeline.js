// A plan's time axis: the words for its times, its ticks, and the folding away of closed time.
"use strict";
const [MINUTE, HOUR, DAY] = [60e3, 3600e3, 86400e3];
const DATE_STEPS = [1e3, 5e3, 15e3, MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR, 3 * HOUR,
  6 * HOUR, DAY, 7 * DAY, 14 * DAY, 28 * DAY, 91 * DAY, 364 * DAY, 3640 * DAY, Infinity];
const A_MONDAY = 4 * DAY;

// The index of the first item that passes a test which all later ones pass too.
function firstWhere(items, test) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    test(items[middle]) ? (high = middle) : (low = middle + 1);
  }
  return low;
}

// The sorted [begin, end] stretches that reach into a span of time.
function within(stretches, begin, end) {
  return stretches.slice(firstWhere(stretches, (s) => s[1] > begin), firstWhere(stretches, (s) => s[0] >= end));
}

function overlaps(one, other) {
  return one.flatMap(([begin, end]) => within(other, begin, end).map((s) => [Math.max(s[0], begin), Math.min(s[1], end)]));
}

class Timeline {
  constructor(plan) {
    this.plan = plan;
    this.allClosed = plan.calendars.reduce(overlaps);
    const closed = within(this.allClosed, 0, plan.end).reduce((sum, [begin, end]) => sum + end - begin, 0);
    this.fold(closed > plan.end / 2);
  }

  // A position is a time, less the folded time before it.
  fold(folded) {
    let hidden = 0;
    this.folds = (folded ? this.allClosed : []).map(([begin, end]) => {
      const at = begin - hidden;
      hidden += end - begin;
      return { begin, end, at };
    });
  }

  position(time) {
    const fold = this.folds[firstWhere(this.folds, (f) => f.begin > time) - 1];
    return fold ? fold.at + Math.max(time - fold.end, 0) : time;
  }

  time(position) {
    const fold = this.folds[firstWhere(this.folds, (f) => f.at >= position) - 1];
    return fold ? fold.end + position - fold.at : position;
  }

  amount(length) {
    return `${+length.toFixed(Math.abs(length) < 1 ? 4 : 2)} ${this.plan.unit}`.trim();
  }

  // In UTC, since the plant's clock has no time zone and no daylight saving.
  dateParts(milliseconds) {
    const [weekday, day, month, year, clock] = new Date(Math.round(milliseconds / 1e3) * 1e3).toUTCString().split(/,? /);
    return { day: `${weekday} ${+day}`, month: `${month} ${year}`, clock };
  }

  text(time) {
    if (this.plan.start === null) return this.amount(time);
    const { day, month, clock } = this.dateParts(this.plan.start + time * this.plan.milliseconds);
    return `${day} ${month} ${clock.slice(0, 5)}`;
  }

  // Round moments that are at least `apart`, each with its label and that of the day or month.
  ticks(begin, end, apart) {
    const { start, milliseconds } = this.plan, ticks = [];
    if (start === null) {
      const power = 10 ** Math.floor(Math.log10(apart));
      const step = power * [1, 2, 5, 10].find((factor) => factor * power >= apart);
      for (let count = Math.ceil(begin / step); count * step <= end; count++) {
        ticks.push({ time: count * step, label: this.amount(count * step), above: "" });
      }
      return ticks;
    }
    const step = DATE_STEPS.find((each) => each >= apart * milliseconds);
    const first = Math.ceil((start + begin * milliseconds - A_MONDAY) / step) * step + A_MONDAY;
    for (let at = first; at <= start + end * milliseconds; at += step) {
      const time = (at - start) / milliseconds, { day, month, clock } = this.dateParts(at);
      const fold = this.folds[firstWhere(this.folds, (f) => f.end > time)];
      if (fold?.begin <= time && fold.end - (step < DAY ? fold.begin : time) >= step / milliseconds) {
        at += Math.max(Math.floor(((fold.end - time) * milliseconds) / step) - 1, 0) * step;
      } else if (step < DAY) {
        ticks.push({ time, label: clock.slice(0, step < MINUTE ? 8 : 5), above: `${day} ${month}` });
      } else {
        ticks.push({ time, label: day, above: month });
      }
    }
    return ticks;
  }
}
