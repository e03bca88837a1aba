// The interactive Gantt chart. Its data comes from gantt.py, and users' text is only ever set as text.
"use strict";
const MOST_ZOOM = 4000, ZOOM_STEP = 1.6, HEADROOM = 14, LONGEST_LABEL = 26;
const part = (name) => document.getElementById(name);

// The canvas stays in place while an empty sheet of the whole chart's size scrolls behind it.
class Chart {
  constructor(plan) {
    this.plan = plan;
    this.timeline = new Timeline(plan);
    this.orders = plan.orders.map((order) => ({ ...order, steps: [] }));
    this.machines = plan.machines.map((machine, row) => this.unpacked(machine, row));
    for (const order of this.orders) order.steps.sort((a, b) => a.start - b.start);
    [this.frame, this.canvas] = [part("frame"), part("chart")];
    this.pen = this.canvas.getContext("2d");
    this.pen.font = FONT;
    this.hatching = hatching(this.pen);
    this.margin = 16 + this.machines.reduce((widest, { label }) => Math.max(widest, this.pen.measureText(label).width), 0);
    this.rowHeight = Math.min(Math.max(Math.floor((0.68 * innerHeight - AXIS_HEIGHT) / this.machines.length), 16), 44);
    Object.assign(this, { zoom: 1, chosen: null, lateOnly: false });
    this.resize();
  }

  unpacked({ name, calendar, down, steps }, row) {
    const label = name.length > LONGEST_LABEL ? `\u2026${name.slice(1 - LONGEST_LABEL)}` : name;
    const machine = { name, label, row, down, closed: this.plan.calendars[calendar] };
    machine.steps = steps.map(([place, operation, start, end, work, changeover, changeoverStart, changeoverEnd]) => {
      const order = this.orders[place], begin = changeover ? changeoverStart : start;
      const step = { order, machine, operation, begin, start, end, work, changeover, changeoverStart, changeoverEnd };
      order.steps.push(step);
      return step;
    });
    return machine;
  }

  xOfPosition(position) { return this.margin + position * this.pixels - this.left; }
  x(time) { return this.xOfPosition(this.timeline.position(time)); }
  y(machine) { return AXIS_HEIGHT + HEADROOM + machine.row * this.rowHeight - this.top; }
  timeAt(x) { return this.timeline.time((x - this.margin + this.left) / this.pixels); }

  stepsWithin({ steps }, begin, end) {
    const found = steps.slice(firstWhere(steps, (step) => step.end >= begin), firstWhere(steps, (step) => step.begin > end));
    return this.lateOnly ? found.filter((step) => step.order.late) : found;
  }

  // A thin bar can be hit from two pixels away.
  stepAt(x, y) {
    const machine = this.machines[Math.floor((y - AXIS_HEIGHT - HEADROOM + this.top) / this.rowHeight)];
    if (!machine || x < this.margin || y < AXIS_HEIGHT) return null;
    const near = (reach) => this.stepsWithin(machine, this.timeAt(x - reach), this.timeAt(x + reach))[0];
    return near(0) ?? near(2) ?? null;
  }

  resize() {
    const sheet = part("sheet").style;
    sheet.height = `${AXIS_HEIGHT + HEADROOM + this.machines.length * this.rowHeight + 4}px`;
    this.width = this.frame.clientWidth;
    sheet.width = `${this.margin + 4 + this.zoom * (this.width - this.margin - 4)}px`;
    this.height = this.frame.clientHeight;
    [this.canvas.width, this.canvas.height] = [this.width, this.height].map((size) => size * devicePixelRatio);
    Object.assign(this.canvas.style, { width: `${this.width}px`, height: `${this.height}px` });
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.show();
  }

  show() {
    this.pixels = (this.zoom * (this.width - this.margin - 4)) / (this.timeline.position(this.plan.end) || 1);
    [this.left, this.top] = [this.frame.scrollLeft, this.frame.scrollTop];
    paint(this);
    const [begin, end] = [Math.max(this.timeAt(this.margin), 0), Math.min(this.timeAt(this.width), this.plan.end)];
    const orders = this.orders.filter((order) => order.late || !this.lateOnly).length;
    part("showing").value = `Showing ${orders} of ${this.orders.length} ${this.plan.words.order}s, `
      + `from ${this.timeline.text(begin)} to ${this.timeline.text(end)}.`;
  }

  // Afterwards `time` stands at `x`.
  zoomTo(zoom, x = (this.margin + this.width) / 2, time = this.timeAt(x)) {
    this.zoom = Math.min(Math.max(zoom, 1), MOST_ZOOM);
    this.resize();
    this.frame.scrollLeft += this.x(time) - x;
    this.show();
  }

  choose(order) {
    this.chosen = order;
    part("chosen").replaceChildren(...(order ? this.describe(order) : []));
    document.querySelector("tr.chosen")?.classList.remove("chosen");
    document.querySelector(`tr[data-order="${this.orders.indexOf(order)}"]`)?.classList.add("chosen");
    this.show();
  }

  // Zooms so that an order's steps fill the middle of the chart.
  reveal(order) {
    this.choose(order);
    if (!order?.steps.length) return;
    const ends = [order.steps[0].start, order.steps.at(-1).end].map((time) => this.timeline.position(time));
    const zoom = this.timeline.position(this.plan.end) / (2 * (ends[1] - ends[0]) || 1);
    const crowded = this.machines.some((machine) => machine.steps.length > 40);
    this.frame.scrollTop = order.steps[0].machine.row * this.rowHeight - this.height / 3;
    this.zoomTo(crowded || this.zoom > zoom ? zoom : this.zoom, undefined, this.timeline.time((ends[0] + ends[1]) / 2));
  }

  describe(order, step) {
    const { timeline, plan: { words } } = this, heading = document.createElement("strong");
    const operation = step && step.operation !== null ? `, operation ${step.operation}` : "";
    heading.textContent = `${words.order} ${order.name}${operation}`;
    const own = step ? {
      [words.machine]: step.machine.name,
      changeover: step.changeover && `${timeline.amount(step.changeover)} from ${timeline.text(step.changeoverStart)}`,
      start: timeline.text(step.start),
      end: timeline.text(step.end),
      work: timeline.amount(step.work),
    } : { ends: order.steps.length && timeline.text(order.steps.at(-1).end) };
    return [heading, ...Object.entries({ ...own, ...order.details }).filter(([, text]) => text).map(([name, text]) => {
      const line = document.createElement("span"), key = document.createElement("i");
      key.textContent = `${name} `;
      line.append(key, text);
      line.classList.toggle("alarm", name === "status" && order.late);
      return line;
    })];
  }
}

function followPointer(chart) {
  const { canvas, frame } = chart, tip = part("tip");
  let drag = null;
  canvas.onpointerdown = (event) => {
    drag = { x: event.clientX, y: event.clientY, left: frame.scrollLeft, top: frame.scrollTop, moved: false };
    if (event.pointerType === "mouse") canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (drag && event.buttons && (drag.moved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 4)) {
      return frame.scrollTo(drag.left + drag.x - event.clientX, drag.top + drag.y - event.clientY);
    }
    const step = chart.stepAt(event.offsetX, event.offsetY);
    canvas.style.cursor = step ? "pointer" : "grab";
    if ((tip.hidden = !step)) return;
    tip.replaceChildren(...chart.describe(step.order, step));
    const beside = (at, size, room) => `${Math.max(at + size + 30 > room ? at - size - 14 : at + 14, 0)}px`;
    tip.style.left = beside(event.clientX, tip.offsetWidth, innerWidth);
    tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
  };
  canvas.onpointerleave = () => (tip.hidden = true);
  canvas.onclick = (event) => {
    const order = chart.stepAt(event.offsetX, event.offsetY)?.order ?? null;
    if (!drag?.moved) chart.choose(order === chart.chosen ? null : order);
  };
  canvas.ondblclick = (event) => chart.zoomTo(chart.zoom * ZOOM_STEP ** 2, event.offsetX);
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey && event.offsetY > AXIS_HEIGHT) return;
    event.preventDefault();
    chart.zoomTo(chart.zoom * ZOOM_STEP ** -Math.max(Math.min(event.deltaY / 60, 1), -1), Math.max(event.offsetX, chart.margin));
  }, { passive: false });
  frame.onscroll = () => {
    tip.hidden = true;
    chart.show();
  };
}

function followControls(chart) {
  const actions = {
    "+": (part("zoom-in").onclick = () => chart.zoomTo(chart.zoom * ZOOM_STEP)),
    "-": (part("zoom-out").onclick = () => chart.zoomTo(chart.zoom / ZOOM_STEP)),
    "0": (part("whole").onclick = () => chart.zoomTo(1)),
    Escape: () => chart.choose(null),
  };
  document.onkeydown = (event) => {
    if (event.target !== part("find") && !event.ctrlKey && !event.metaKey) actions[event.key]?.();
  };
  part("late-only").onchange = ({ target }) => {
    document.body.classList.toggle("late-only", (chart.lateOnly = target.checked));
    chart.choose(chart.chosen?.late || !target.checked ? chart.chosen : null);
  };
  part("late-only").parentElement.hidden = chart.orders.every((order) => order.due === null && !order.late);
  part("fold").onchange = ({ target }) => {
    const middle = chart.timeAt((chart.margin + chart.width) / 2);
    chart.timeline.fold(target.checked);
    chart.zoomTo(chart.zoom, undefined, middle);
  };
  part("fold").checked = chart.timeline.folds.length > 0;
  part("fold").parentElement.hidden = !chart.timeline.allClosed.length;
  part("find").oninput = ({ target }) => {
    const wanted = target.value.trim().toLowerCase(), orders = chart.orders.filter((order) => order.late || !chart.lateOnly);
    const named = (test) => orders.find((order) => test(order.name.toLowerCase()));
    chart.reveal((wanted && (named((name) => name === wanted) ?? named((name) => name.includes(wanted)))) || null);
    if (wanted && !chart.chosen) part("chosen").textContent = `No such ${chart.plan.words.order}.`;
  };
  part("orders").onclick = ({ target }) => {
    const place = target.closest("tr")?.dataset.order;
    if (place === undefined) return;
    chart.reveal(chart.orders[place]);
    part("plan").scrollIntoView();
  };
  for (const [event, height] of [["beforeprint", "none"], ["afterprint", ""]]) {
    addEventListener(event, () => {
      chart.frame.style.maxHeight = height;
      chart.resize();
    });
  }
  new ResizeObserver(() => requestAnimationFrame(() => chart.resize())).observe(chart.frame);
}

const chart = new Chart(JSON.parse(part("plan-data").textContent));
followPointer(chart);
followControls(chart);
