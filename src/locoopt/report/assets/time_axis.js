// The plan's activities, and a time axis that zooms and moves. Times are seconds from the plan's zero.
const work = report.timeline;
const AXIS_HEIGHT = 38, SHORTEST_VIEW = 1800;
const TIME_STEPS = [300, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY];
const dayFormat = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });
if (work) work.end = work.start.map((start, row) => start + work.length[row]);
const replanned = new Set(work?.replanned), reasons = new Map(work?.reasons);
const brokenAt = grouped(work?.broken ?? [], (one) => one.row);

const offsetAt = (time) => (work.offsets.findLast(([from]) => from <= time) ?? work.offsets[0])[1];
const localTime = (time) => work.zero + time + offsetAt(time);
const timeOfLocal = (local) => local - work.zero - offsetAt(local - work.zero - offsetAt(local - work.zero));
const timeOfDay = (local) => clock(((local % DAY) + DAY) % DAY);
const cycleDay = (seconds) => (report.weekday === null ? `Day ${Math.floor(seconds / DAY) + 1}`
  : weekdayOf(seconds) + (work?.period > 7 * DAY ? `, week ${Math.floor(seconds / (7 * DAY)) + 1}` : ""));
const dayText = (local) => (work.period ? cycleDay(local) : dayFormat.format(local * 1000));
const timeText = (time) => `${dayText(localTime(time))} ${timeOfDay(localTime(time))}`;
const activitiesShown = () => ACTIVITIES.filter((_, kind) => work.activity.includes(kind));
const dueText = (counter, left) => `${number(left)} ${counter.unit}`;
const KIND_COLOURS = ["#52b39a", "#b5d46b", "#1f7a68", "#8fd6e3", "#8a7a3b", "#e3cf7a"], DARK_KINDS = [2, 4];
const CLOSED = "#c9d1d9", BOOKED = "#6b4e2e";
// Maintenance of the plain kind alone needs no name of its own.
const kindName = (row) => (work.kinds.some((name) => name !== "maintenance") ? work.kinds[work.kind[row]] : undefined);
const colourOf = (row) => (work.activity[row] === MAINTENANCE ? KIND_COLOURS[work.kind[row] % KIND_COLOURS.length] : ACTIVITIES[work.activity[row]][1]);
const closedHours = new Map(work?.closed);

function describeActivity(row) {
  const locomotive = work.locomotive[row], type = work.types[locomotive], train = work.trains[work.train[row]];
  const from = work.stations[work.from[row]], to = work.stations[work.to[row]];
  return [
    ACTIVITIES[work.activity[row]][0] + (train === undefined ? "" : `: train ${train}`) + (kindName(row) === undefined ? "" : `: ${kindName(row)}`),
    locomotive >= 0 ? `Locomotive ${work.locomotives[locomotive]}${type === null ? "" : ` (${type})`}` : reasons.get(work.train[row]),
    from === to ? `At ${from}` : `${from} → ${to}`,
    `${timeText(work.start[row])} to ${timeText(work.end[row])}`,
    `${number(work.length[row] / 60)} min${work.km[row] ? `, ${number(work.km[row])} km` : ""}`,
    ...[...grouped(work.due.filter((counter) => (counter.left[row] ?? null) !== null), (counter) => counter.kind)].map(
      ([kind, counters]) => `Then ${counters.map((counter) => dueText(counter, counter.left[row])).join(" or ")} until ${kind} is due`),
    replanned.has(row) && "Re-planned",
    ...(brokenAt.get(row) ?? []).map((one) => `Broken rule ${one.message}`),
  ].filter(Boolean);
}

class TimeAxis {
  constructor(canvas, left, paint, last = Math.max(most(work.end), work.period, SHORTEST_VIEW)) {
    Object.assign(this, { canvas, left, paint, last, right: 8, from: 0, span: last });
    canvas.classList.add("movable");
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(clamp(event.deltaY / 150, -0.5, 0.5)), this.timeAt(event.offsetX));
    }, { passive: false });
    canvas.addEventListener("dblclick", (event) => this.zoom(0.5, this.timeAt(event.offsetX)));
    let held = null;
    canvas.addEventListener("pointerdown", (event) => {
      held = this.timeAt(event.offsetX);
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (held !== null) this.show(this.from + held - this.timeAt(event.offsetX), this.span);
    });
    canvas.addEventListener("lostpointercapture", () => { held = null; });
    this.caption = element("span", { className: "hint view" });
    painters.push(paint);
  }

  get width() { return Math.max(this.canvas.clientWidth - this.left - this.right, 1); }
  get to() { return this.from + this.span; }
  x(time) { return this.left + ((time - this.from) / this.span) * this.width; }
  timeAt(x) { return this.from + ((x - this.left) / this.width) * this.span; }

  place(from, span) {
    this.span = clamp(span, SHORTEST_VIEW, this.last);
    this.from = clamp(from, 0, this.last - this.span);
  }

  show(from, span) {
    this.place(from, span);
    this.paint();
  }

  zoom(factor, about = this.from + this.span / 2) {
    const span = clamp(this.span * factor, SHORTEST_VIEW, this.last);
    this.show(about - ((about - this.from) * span) / this.span, span);
  }

  controls() {
    const button = (text, ariaLabel, onclick) => element("button", { ariaLabel, title: ariaLabel, onclick }, text);
    return [
      button("‹", "Earlier", () => this.show(this.from - this.span / 2, this.span)),
      button("›", "Later", () => this.show(this.from + this.span / 2, this.span)),
      button("+", "Zoom in", () => this.zoom(0.5)),
      button("−", "Zoom out", () => this.zoom(2)),
      button("Day", "Show a day", () => this.show(this.from, DAY)),
      ...(this.last > 7 * DAY ? [button("Week", "Show a week", () => this.show(this.from, 7 * DAY))] : []),
      button("All", "Show the whole plan", () => this.show(0, this.last)),
      this.caption,
    ];
  }

  // Draws the scale and its grid, and confines further drawing to the plot until pen.restore().
  begin(pen, height) {
    const perSecond = this.width / this.span, dayStep = DAY * Math.ceil(84 / (DAY * perSecond));
    const step = TIME_STEPS.find((seconds) => seconds * perSecond >= 48) ?? dayStep;
    for (let local = Math.floor(localTime(this.from) / step) * step; local <= localTime(this.to); local += step) {
      const x = Math.round(this.x(timeOfLocal(local))) + 0.5;
      if (x < this.left || x > this.left + this.width || localTime(timeOfLocal(local)) !== local) continue;
      line(pen, x, local % DAY ? AXIS_HEIGHT - 4 : 2, x, height, local % DAY ? GRID : RULE);
      if (step < DAY && x < this.left + this.width - 34) label(pen, timeOfDay(local), x + 4, 27);
    }
    for (let local = Math.floor(localTime(this.from) / dayStep) * dayStep; local <= localTime(this.to); local += dayStep) {
      const x = Math.max(this.x(timeOfLocal(local)), this.left);
      const room = Math.min(this.x(timeOfLocal(local + dayStep)), this.left + this.width) - x;
      if (room > 78) label(pen, dayText(local), x + 4, 10, "left", INK);
    }
    this.caption.textContent = `${timeText(this.from)} to ${timeText(this.to)}`;
    pen.save();
    pen.beginPath();
    pen.rect(this.left, AXIS_HEIGHT, this.width, height - AXIS_HEIGHT);
    pen.clip();
  }

  finish(pen, height) {
    const [mark, name] = work.period ? [work.period, "Period ends"] : [work.now, "Now"];
    if (mark !== null && mark < this.last) {
      pen.lineWidth = 1.5;
      line(pen, this.x(mark), 0, this.x(mark), height, RED, [5, 3]);
      label(pen, name, this.x(mark) + 5, AXIS_HEIGHT + 7, "left", RED);
    }
    pen.restore();
  }
}
