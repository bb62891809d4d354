// The lanes of the locomotive diagram: their bars, where each train's number goes, and how a lane is drawn.
const BAR = 13, TEXT_LINE = 11, MOST_TIERS = 5, MOST_UNCOVERED_LANES = 6, REPLANNED = "#d6249f";

// A train's legs make one bar, which is paler at its stops.
function barsOf(rows) {
  const bars = [];
  for (const row of rows) {
    const last = bars.at(-1)?.rows.at(-1);
    const goesOn = work.train[row] >= 0 && work.train[last] === work.train[row] && work.activity[last] === work.activity[row]
      && work.to[last] === work.from[row] && work.start[row] - work.end[last] < DAY / 12;
    if (!goesOn) bars.push({ rows: [], start: work.start[row], kind: work.activity[row], text: work.numbers[work.train[row]] ?? kindName(row) });
    bars.at(-1).rows.push(row);
    bars.at(-1).end = work.end[row];
  }
  return bars;
}

// Uncovered trains come first, then the locomotives at work, then the idle ones, then the depots that close.
function diagramLanes() {
  const rowsOf = grouped(work.start.map((_, row) => row), (row) => work.locomotive[row]), lanes = [];
  for (const bar of barsOf(rowsOf.get(-1) ?? []).sort((a, b) => a.start - b.start)) {
    const free = lanes.find((lane) => lane.bars.at(-1).end <= bar.start);
    if (!free && lanes.length < MOST_UNCOVERED_LANES) lanes.push({ name: "Uncovered", locomotive: -1, bars: [bar] });
    else (free ?? lanes.reduce((a, b) => (b.bars.at(-1).end < a.bars.at(-1).end ? b : a))).bars.push(bar);
  }
  const unplaced = grouped(brokenAt.get(-1) ?? [], (one) => one.locomotive);
  if (unplaced.has(-1)) lanes.unshift({ name: "Whole plan", locomotive: -1, bars: [], broken: unplaced.get(-1) });
  const booked = grouped(work.appointments, (one) => one.locomotive);
  const fleet = work.locomotives.map((name, locomotive) => ({
    name, locomotive, type: work.types[locomotive], bars: barsOf(rowsOf.get(locomotive) ?? []),
    idleAt: work.idleAt[locomotive - work.fleet], broken: unplaced.get(locomotive), appointments: booked.get(name),
  }));
  fleet.sort((a, b) => (a.locomotive >= work.fleet) - (b.locomotive >= work.fleet) || inOrder(a.name, b.name));
  const depots = [...closedHours.keys()].map((depot) => ({ name: work.stations[depot], locomotive: -1, type: "closed hours", bars: [], depot }));
  return [...lanes, ...fleet, ...depots].map((lane) => ({ ...lane, rows: lane.bars.flatMap((bar) => bar.rows) }));
}

// A number too wide for its bar goes above it, in the lowest tier with room. Tier 0 is the bar itself.
function placeNumbers(lane, pen, perSecond, last) {
  const free = [];
  for (const bar of lane.bars.filter((one) => one.text)) {
    bar.width ??= Math.min(pen.measureText(bar.text).width, LONGEST_LABEL);
    bar.tier = 0;
    if (bar.width + 4 <= (bar.end - bar.start) * perSecond) continue;
    bar.shift = Math.min((last - bar.start) * perSecond - bar.width - 2, 0);
    const x = bar.start * perSecond + bar.shift, tier = free.findIndex((from) => from <= x);
    bar.tier = tier >= 0 ? tier + 1 : free.length < MOST_TIERS ? free.length + 1 : null;
    if (bar.tier) free[bar.tier - 1] = x + bar.width + 4;
  }
  lane.barTop = 4 + TEXT_LINE * free.length;
  lane.height = lane.barTop + BAR + TEXT_LINE + 4;
}

function flag(pen, x, y) {
  pen.beginPath();
  pen.fillStyle = RED;
  pen.arc(x, y, 6.5, 0, 2 * Math.PI);
  pen.fill();
  label(pen, "!", x, y + 0.5, "center", "#fff");
}

function paintBar(pen, axis, bar, y, matches) {
  const x = axis.x(bar.start), end = axis.x(bar.end), lit = bar.rows.some(matches);
  pen.fillStyle = colourOf(bar.rows[0]);
  pen.globalAlpha = lit ? 0.68 : 0.08;
  pen.fillRect(x, y, Math.max(end - x, 1), BAR);
  for (const row of bar.rows) {
    const left = axis.x(work.start[row]), width = Math.max(axis.x(work.end[row]) - left, 1);
    pen.globalAlpha = matches(row) ? 1 : 0.14;
    pen.fillStyle = replanned.has(row) && bar.kind === HAUL ? REPLANNED : colourOf(row);
    pen.fillRect(left, y, width, BAR);
    pen.strokeStyle = brokenAt.has(row) ? RED : REPLANNED;
    pen.lineWidth = 2;
    if (brokenAt.has(row) || replanned.has(row)) pen.strokeRect(left, y, width, BAR);
  }
  pen.globalAlpha = pen.lineWidth = 1;
  if (!lit || !bar.text || bar.tier === null) return;
  // A number cut off at an edge would read as another.
  const right = axis.left + axis.width, left = bar.tier ? x + bar.shift : Math.max(x, axis.left), top = y - TEXT_LINE * bar.tier + 5;
  if (left < axis.left - 0.5 || left + bar.width > (bar.tier ? right : Math.min(end, right) - 2)) return;
  if (bar.tier > 1) line(pen, x + 0.5, top + 4, x + 0.5, y, RULE);
  if (bar.tier) return label(pen, bar.text, left, top, "left", INK, LONGEST_LABEL);
  const dark = bar.kind === HAUL || DARK_KINDS.includes(work.kind[bar.rows[0]] % KIND_COLOURS.length);
  const middle = y + BAR / 2 + 0.5, ink = dark ? "#fff" : INK, room = Math.min(end, right) - left - bar.width - 11;
  label(pen, bar.text, left + 2, middle, "left", ink, LONGEST_LABEL);
  const origin = `${work.stations[work.from[bar.rows[0]]]} →`, whole = `${origin} ${work.stations[work.to[bar.rows.at(-1)]]}`;
  const way = (bar.kind === MAINTENANCE ? [`at ${work.stations[work.from[bar.rows[0]]]}`] : [whole, origin]).find((text) => pen.measureText(text).width <= room);
  if (way) label(pen, way, left + bar.width + 9, middle, "left", ink);
}

// The times at which a lane's depot is closed, or the one that its locomotive stands at.
function closedIn(lane) {
  const within = (station, from, to) => (closedHours.get(station) ?? [])
    .map(([start, end]) => ({ station, start, end, from: Math.max(start, from), to: Math.min(end, to) })).filter((one) => one.from < one.to);
  if (lane.locomotive < 0) return within(lane.depot, -Infinity, Infinity);
  return lane.rows.flatMap((row, index) => within(work.to[row], work.end[row], work.start[lane.rows[index + 1]] ?? Infinity));
}

function paintBookings(pen, axis, lane, y) {
  pen.fillStyle = CLOSED;
  for (const { from, to } of lane.closed ??= closedIn(lane)) {
    const height = lane.locomotive < 0 ? BAR : 3;
    pen.fillRect(axis.x(from), y + BAR - height, axis.x(to) - axis.x(from), height);
  }
  pen.strokeStyle = BOOKED;
  pen.setLineDash([4, 2]);
  for (const { start, end } of lane.appointments ?? []) pen.strokeRect(axis.x(start) - 0.5, y - 1.5, axis.x(end) - axis.x(start) + 1, BAR + 3);
  pen.setLineDash([]);
}

function describeBookings(lane, time) {
  const booked = (lane.appointments ?? []).filter((one) => one.start <= time && time <= one.end);
  const closed = (lane.closed ?? []).filter((one) => one.from <= time && time <= one.to);
  const when = (one) => `${timeText(one.start)} to ${timeText(one.end)}`;
  return [
    ...booked.map((one) => `Appointment${one.kind === null ? "" : ` for ${one.kind}`}${one.station < 0 ? "" : ` at ${work.stations[one.station]}`}, ${when(one)}`),
    ...closed.map((one) => `${work.stations[one.station]} is closed for maintenance, ${when(one)}`),
  ];
}

// `top` is the lane's. Below the bars go their times, and between them the stations, as far as there is room.
function paintLane(pen, axis, lane, top, matches) {
  const y = top + lane.barTop, middle = y + BAR / 2 + 0.5, right = axis.left + axis.width, fits = (text) => pen.measureText(text).width;
  const stand = (station, from, to, align) => {
    const room = Math.min(to, right) - Math.max(from, axis.left) - 7;
    const name = work.stations[station], x = align === "left" ? Math.max(from, axis.left) + 4 : to - 4;
    if (room >= Math.min(fits(name), 34)) label(pen, name, x, middle, align, SOFT, room);
  };
  let free = -Infinity;
  const time = (seconds, x, limit) => {
    const text = timeOfDay(localTime(seconds));
    if (x < free || x < axis.left || x + fits(text) > limit) return;
    label(pen, text, x, y + BAR + 7);
    free = x + fits(text) + 4;
  };
  paintBookings(pen, axis, lane, y);
  if (lane.idleAt !== undefined) label(pen, `Idle at ${work.stations[lane.idleAt]}`, axis.left + 4, middle);
  lane.bars.forEach((bar, index) => {
    const x = axis.x(bar.start), end = axis.x(bar.end), before = lane.bars[index - 1], after = lane.bars[index + 1];
    const from = before ? axis.x(before.end) : -Infinity, to = after ? axis.x(after.start) : Infinity;
    if (Math.max(to, end) < axis.left || from > right) return;
    // Where the locomotive stands is told once, unless the next bar starts somewhere else.
    const origin = work.from[bar.rows[0]], destination = work.to[bar.rows.at(-1)];
    if (before ? work.to[before.rows.at(-1)] !== origin : lane.locomotive < 0) stand(origin, (from + x) / 2, x, "right");
    stand(destination, end, after && work.from[after.rows[0]] !== destination ? (end + to) / 2 : to, "left");
    paintBar(pen, axis, bar, y, matches);
    const clockWidth = fits("00:00");
    if (bar.kind === HAUL || to - x > clockWidth + 4) time(bar.start, x, right);
    if (end - x > 2 * clockWidth + 4) time(bar.end, end - clockWidth, Math.min(to - 3, right));
  });
  for (const row of lane.rows.filter((one) => brokenAt.has(one) && work.end[one] >= axis.from)) {
    flag(pen, Math.max(axis.x(work.start[row]) - 7, axis.left + 7), y + BAR + 4);
  }
  for (const one of lane.broken ?? []) flag(pen, one.time === null ? axis.left + 8 : axis.x(one.time), middle);
}

// Where the locomotive stands at a time, or where the movement that it is making began.
function placeAt(lane, time) {
  const bar = lane.bars.find((one) => one.end > time);
  return lane.locomotive < 0 || !lane.bars.length ? undefined : bar ? work.from[bar.rows[0]] : work.to[lane.rows.at(-1)];
}

// After the last activity that has ended by then: of the nearest counter in each unit, the one with the least share left.
function nextDue(lane, time) {
  const row = lane.rows.findLast((one) => work.end[one] <= time);
  const inDepot = lane.rows.some((one) => work.activity[one] === MAINTENANCE && work.start[one] <= time && time < work.end[one]);
  const counters = work.due.filter((counter) => !inDepot && (counter.left[row] ?? null) !== null)
    .map((counter) => ({ counter, left: counter.left[row] - (counter.byClock ? (time - work.end[row]) / 3600 : 0) }));
  const nearest = counters.filter((one) => !counters.some((other) => other.counter.unit === one.counter.unit && other.left < one.left));
  return nearest.sort((a, b) => a.left / a.counter.limit - b.left / b.counter.limit)[0] ?? null;
}
