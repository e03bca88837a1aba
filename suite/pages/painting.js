// Paints the part of a Gantt chart that is in sight, so that the size of the plan hardly matters.
"use strict";
const [INK, FAINT, ALARM, GRID, CLOSED, CHANGEOVER] = ["#22272e", "#8a929c", "#d1242f", "#e3e7eb", "#e6e9ede8", "#4a525c"];
const AXIS_HEIGHT = 40, FONT = "12px system-ui, sans-serif";

function stroke(pen, colour, points, dashes = []) {
  pen.strokeStyle = colour;
  pen.setLineDash(dashes);
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

// Cut to the canvas, since a zoomed bar can be millions of pixels long.
function band(chart, begin, end, top, height, fill) {
  const left = Math.max(chart.x(begin), -2), right = Math.min(chart.x(end), chart.width + 2);
  chart.pen.fillStyle = fill;
  chart.pen.fillRect(left, top, right - left, height);
}

function hatching(pen) {
  const tile = new OffscreenCanvas(7, 7), own = tile.getContext("2d");
  own.fillStyle = "#ffffffb0";
  own.fillRect(0, 0, 7, 7);
  stroke(own, ALARM, [[0, 7], [7, 0]]);
  return pen.createPattern(tile, "repeat");
}

function paintBar(chart, step, top) {
  const { pen, rowHeight } = chart, { order } = step, gap = Math.floor(rowHeight / 10);
  pen.globalAlpha = chart.chosen && chart.chosen !== order ? 0.18 : 1;
  if (step.changeover) band(chart, step.changeoverStart, step.changeoverEnd, top + 0.32 * rowHeight, 0.36 * rowHeight, CHANGEOVER);
  const left = Math.max(chart.x(step.start), -2), wide = Math.min(chart.x(step.end), chart.width + 2) - left;
  const box = [left, top + gap, wide > 3 ? wide - 1 : Math.max(wide, 1), rowHeight - 2 * gap];
  pen.fillStyle = order.colour;
  pen.fillRect(...box);
  if (order.late && step.end > order.due) {
    pen.fillStyle = ALARM;
    pen.fillRect(left, top + rowHeight - gap - 3, box[2], 3);
  }
  if (order.unannounced || chart.chosen === order) {
    pen.strokeStyle = INK;
    pen.setLineDash(chart.chosen === order ? [] : [3, 2]);
    pen.strokeRect(...box);
  }
  pen.globalAlpha = 1;
}

// The widest piece between two pixels that no stop covers.
function widestClear(chart, stops, left, right) {
  let [from, piece] = [left, [0, 0]];
  for (const [begin, end] of [...stops.sort((a, b) => a[0] - b[0]), [Infinity, Infinity]]) {
    const to = Math.min(chart.x(begin), right);
    if (to - from > piece[1] - piece[0]) piece = [from, to];
    from = Math.max(from, chart.x(end));
  }
  return piece;
}

// On a piece that is neither closed nor hatched; else, if the bar is mostly open, on a backing.
function paintLabel(chart, step, top) {
  const { pen } = chart, { machine, order } = step;
  const left = Math.max(chart.x(step.start), chart.margin), right = Math.min(chart.x(step.end), chart.width);
  if (right - left < 9) return;
  const [closed, down] = [machine.closed, machine.down].map((each) => within(each, step.start, step.end));
  const shut = closed.reduce((sum, [begin, end]) => sum + chart.x(end) - chart.x(begin), 0);
  const spots = [widestClear(chart, [...closed, ...down], left, right)];
  if (shut < 0.3 * (right - left)) spots.push([left, right]);
  order.labels ??= [order.name, order.short].map((text) => [text, pen.measureText(text).width + 4]);
  for (const [backed, [from, to]] of spots.entries()) {
    const [text, needed] = order.labels.find(([, width]) => width <= to - from) ?? [];
    if (!text) continue;
    const x = (from + to) / 2, y = top + chart.rowHeight / 2;
    pen.fillStyle = "#ffffffe0";
    if (backed) pen.fillRect(x - needed / 2, y - 7, needed, 13);
    pen.fillStyle = chart.chosen && chart.chosen !== order ? FAINT : INK;
    return pen.fillText(text, x, y);
  }
}

function paintRow(chart, machine, begin, end) {
  const top = chart.y(machine), height = chart.rowHeight, steps = chart.stepsWithin(machine, begin, end);
  for (const step of steps) paintBar(chart, step, top);
  for (const stop of within(machine.closed, begin, end)) band(chart, ...stop, top, height, CLOSED);
  for (const stop of within(machine.down, begin, end)) band(chart, ...stop, top + 1, height - 2, chart.hatching);
  for (const step of steps) paintLabel(chart, step, top);
}

function paintMoment(chart, time, label, colour, side = "left") {
  const { pen } = chart, x = chart.x(time), wide = pen.measureText(label).width + 6;
  if (x < chart.margin || x > chart.width) return;
  const fitsLeft = x - wide > chart.margin, toLeft = x + wide > chart.width || (side === "right" && fitsLeft);
  stroke(pen, colour, [[x, AXIS_HEIGHT], [x, chart.height]], [5, 3]);
  pen.fillStyle = colour;
  pen.fillRect(toLeft ? x - wide : x, AXIS_HEIGHT, wide, 13);
  pen.fillStyle = "#fff";
  pen.fillText(label, x + (toLeft ? -wide : wide) / 2, AXIS_HEIGHT + 7);
}

function paintChosen(chart, order) {
  const middle = (step) => chart.y(step.machine) + chart.rowHeight / 2;
  order.steps.slice(1).forEach((step, place) => {
    const before = order.steps[place];
    stroke(chart.pen, INK, [[chart.x(before.end), middle(before)], [chart.x(step.start), middle(step)]]);
  });
  if (order.release > 0) paintMoment(chart, order.release, "released", CHANGEOVER, "right");
  if (order.due !== null) paintMoment(chart, order.due, "due", order.late ? ALARM : CHANGEOVER);
}

function paintAxis(chart, ticks) {
  const { pen } = chart;
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, chart.width, AXIS_HEIGHT);
  pen.textAlign = "left";
  pen.fillStyle = INK;
  // From right to left, so that the label which gives way is that of a day only partly in sight.
  const write = (marks, key, font, y) => {
    let free = chart.width;
    pen.font = font;
    for (const mark of marks.slice().reverse()) {
      const words = mark[key].split(" "), shorter = words.length > 2 ? [3, 2].map((count) => words.slice(0, count).join(" ")) : [];
      const text = [mark[key], ...shorter].find((each) => mark.x + pen.measureText(each).width + 4 <= free);
      if (!text) continue;
      pen.fillText(text, (free = mark.x) + 3, y);
      stroke(pen, FAINT, [[mark.x, y - 7], [mark.x, AXIS_HEIGHT]]);
    }
  };
  write(ticks, "label", FONT, 29);
  write(ticks.filter(({ above }, place) => above && above !== ticks[place - 1]?.above), "above", `600 ${FONT}`, 12);
  pen.font = FONT;
  stroke(pen, FAINT, [[0, AXIS_HEIGHT - 0.5], [chart.width, AXIS_HEIGHT - 0.5]]);
}

function paint(chart) {
  const { pen, margin, width, height } = chart, [begin, end] = [chart.timeAt(margin), chart.timeAt(width)];
  const rows = chart.machines.filter((machine) => chart.y(machine) < height && chart.y(machine) > AXIS_HEIGHT - chart.rowHeight);
  const apart = (chart.plan.start === null ? 76 : 48) / chart.pixels;
  const ticks = chart.timeline.ticks(begin, end, apart).map((tick) => ({ ...tick, x: chart.x(tick.time) }));
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { font: FONT, textAlign: "center", textBaseline: "middle" });
  for (const { x } of ticks) stroke(pen, GRID, [[x, 0], [x, height]]);
  for (const machine of rows) paintRow(chart, machine, begin, end);
  for (const { at } of chart.timeline.folds) {
    const x = chart.xOfPosition(at);
    if (x > margin && x < width) stroke(pen, FAINT, [[x, 0], [x, height]], [1, 3]);
  }
  for (const deadline of chart.plan.deadlines) paintMoment(chart, deadline, "deadline", ALARM);
  if (chart.chosen) paintChosen(chart, chart.chosen);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, margin, height);
  Object.assign(pen, { fillStyle: INK, textAlign: "right" });
  for (const machine of rows) pen.fillText(machine.label, margin - 8, chart.y(machine) + chart.rowHeight / 2);
  paintAxis(chart, ticks);
}
