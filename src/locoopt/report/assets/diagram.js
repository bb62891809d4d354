// The locomotive diagram: a lane for each locomotive. Only the lanes in sight are drawn.
function diagramSection() {
  const TOP = AXIS_HEIGHT + 14, TALLEST = 700;
  const canvas = element("canvas", { role: "img", ariaLabel: "Locomotive diagram" }), spacer = element("div");
  const scroller = element("div", { className: "scroller", onscroll: paint }, canvas, spacer);
  const found = element("span", { className: "hint found", role: "status" }), told = element("p", { className: "note broken", role: "status" });
  const search = element("input", { type: "search", placeholder: "Find a locomotive, train or station", ariaLabel: "Search", oninput: find });
  const lanes = diagramLanes(), idle = work.locomotives.length - work.fleet;
  const subtitle = (lane) => [lane.type, work.next[lane.locomotive] >= 0 && `then ${work.locomotives[work.next[lane.locomotive]]}`].filter(Boolean).join(", ");
  const nameWidth = clamp(most(lanes.map((lane) => Math.max(lane.name.length * 8, subtitle(lane).length * 6))) + 12, 52, 160);
  const placeWidth = clamp(most(work.stations.map((name) => name.length)) * 7 + 8, 40, 110), axis = new TimeAxis(canvas, nameWidth + placeWidth, paint);
  const everyone = counted(work.fleet, "locomotive") + (idle ? `, and ${number(idle)} idle` : "");
  let listed = lanes, matches = () => true, scale = null, tops = [0], visited = -1;
  if (work.due.length) axis.right = work.due.some((counter) => counter.unit.length > 2) ? 100 : 72;
  const first = work.broken.find((one) => one.time !== null)?.time ?? work.now ?? 0;
  axis.place(first - DAY / 4, work.period && work.period <= 7 * DAY ? axis.last : 2 * DAY);
  found.textContent = everyone;

  function find() {
    const wanted = search.value.trim().toLowerCase(), groups = [work.locomotives, work.types, work.trains, work.numbers, work.stations, work.kinds];
    // A whole name means that name alone, so that T1 does not also find T10.
    const exact = groups.some((names) => names.some((name) => name?.toLowerCase() === wanted));
    const fits = (name) => name !== null && (exact ? name.toLowerCase() === wanted : name.toLowerCase().includes(wanted));
    const [locomotives, types, trains, numbers, stations, kinds] = groups.map((names) => names.map(fits));
    const named = (locomotive) => locomotives[locomotive] || types[locomotive];
    matches = (row) => named(work.locomotive[row]) || trains[work.train[row]] || numbers[work.train[row]] || stations[work.from[row]] || stations[work.to[row]]
      || kinds[work.kind[row]];
    listed = lanes.filter((lane) => !wanted || named(lane.locomotive) || stations[lane.idleAt ?? lane.depot] || lane.rows.some(matches));
    const count = listed.filter((lane) => lane.locomotive >= 0).length;
    found.textContent = wanted ? `${number(count)} of ${counted(work.locomotives.length, "locomotive")}` : everyone;
    const hits = listed.flatMap((lane) => lane.rows.filter(matches));
    if (hits.length && !hits.some((row) => work.end[row] > axis.from && work.start[row] < axis.to)) {
      axis.place(least(hits.map((row) => work.start[row])) - axis.span / 4, axis.span);
    }
    scroller.scrollTop = 0;
    paint();
  }

  function showNextBroken() {
    search.value = "";
    find();
    const one = work.broken[visited = (visited + 1) % work.broken.length];
    if (one.time !== null) axis.place(one.time - axis.span / 3, axis.span);
    const place = listed.findIndex((lane) => lane.rows.includes(one.row) || lane.broken?.includes(one));
    scroller.scrollTop = tops[Math.max(place - 1, 0)];
    told.textContent = `${number(visited + 1)} of ${number(work.broken.length)}. ${one.message}`;
    paint();
  }

  function layOut() {
    const pen = canvas.getContext("2d"), perSecond = axis.width / axis.span;
    pen.font = SMALL_FONT;
    if (scale !== perSecond) for (const lane of lanes) placeNumbers(lane, pen, perSecond, axis.last);
    scale = perSecond;
    tops = [0];
    for (const lane of listed) tops.push(tops.at(-1) + lane.height);
    const height = TOP + clamp(tops.at(-1), 40, TALLEST);
    scroller.style.height = `${height}px`;
    spacer.style.height = `${Math.max(tops.at(-1) - TALLEST, 0)}px`;
    return height;
  }

  function paint() {
    const height = layOut(), pen = blank(canvas, height), shift = TOP - scroller.scrollTop, edge = canvas.clientWidth - 4;
    const from = Math.max(lastUpTo(tops, scroller.scrollTop), 0), inSight = listed.slice(from, lastUpTo(tops, scroller.scrollTop + TALLEST) + 1);
    const belowAxis = (draw) => {
      pen.save();
      pen.beginPath();
      pen.rect(0, TOP, canvas.clientWidth, height - TOP);
      pen.clip();
      inSight.forEach((lane, index) => draw(lane, shift + tops[from + index], from + index));
      pen.restore();
    };
    belowAxis((lane, y, place) => {
      const unhauled = lane.locomotive < 0 && lane.depot === undefined;
      const middle = y + lane.barTop + BAR / 2, faulty = unhauled || lane.broken || lane.rows.some((row) => brokenAt.has(row));
      pen.fillStyle = unhauled ? "#fdf3f2" : place % 2 ? "#fff" : "#f4f7fa";
      pen.fillRect(0, y, canvas.clientWidth, lane.height);
      pen.font = FONT;
      label(pen, lane.name, 4, middle, "left", faulty ? RED : lane.idleAt === undefined ? INK : SOFT, nameWidth - 6);
      const due = nextDue(lane, axis.to);
      if (due) label(pen, dueText(due.counter, due.left), edge, middle, "right", due.left < 0 ? RED : INK);
      pen.font = SMALL_FONT;
      if (due && work.kinds.length > 1) label(pen, due.counter.kind, edge, middle + 13, "right", SOFT, axis.right - 8);
      label(pen, subtitle(lane), 4, middle + 13, "left", SOFT, nameWidth - 6);
      label(pen, work.stations[placeAt(lane, axis.from)] ?? "", axis.left - 5, middle + 0.5, "right", SOFT, placeWidth - 6);
    });
    label(pen, "From", axis.left - 5, 27, "right", INK);
    if (work.due.length) label(pen, "Until due", edge, 27, "right", INK);
    axis.begin(pen, height);
    pen.font = SMALL_FONT;
    belowAxis((lane, y) => paintLane(pen, axis, lane, y, matches));
    if (!listed.length) label(pen, "Nothing in the plan has that name.", axis.left + 8, TOP + 20, "left", INK);
    axis.finish(pen, height);
  }

  onHover(canvas, (x, y) => {
    const lane = listed[lastUpTo(tops, y - TOP + scroller.scrollTop)];
    if (y < TOP || x < axis.left || x > axis.left + axis.width || !lane) return null;
    const time = axis.timeAt(x), slack = axis.span / axis.width, begun = lane.rows.filter((row) => work.start[row] <= time + slack);
    const under = begun.findLast((row) => time <= work.end[row] + slack), before = begun.at(-1);
    const remarks = [...describeBookings(lane, time), ...(lane.broken ?? []).slice(0, 5).map((one) => `Broken rule ${one.message}`)];
    if (under !== undefined) return [...describeActivity(under), ...remarks];
    if (before === undefined || lane.locomotive < 0) return remarks.length ? remarks : null;
    return [`Standing at ${work.stations[work.to[before]]}`, `Locomotive ${lane.name}`, `Since ${timeText(work.end[before])}`, ...remarks];
  });
  const visits = work.kinds.map((_, kind) => work.kind.indexOf(kind)).filter((row) => row >= 0).map((row) => [kindName(row) ?? "Maintenance", colourOf(row)]);
  const bars = activitiesShown().flatMap((one) => (one === ACTIVITIES[MAINTENANCE] ? visits : [one]));
  const marks = [
    work.appointments.length && ["Appointment", BOOKED, "dashed"], closedHours.size && ["Depot closed", CLOSED],
    replanned.size && ["Re-planned", REPLANNED], work.broken.length && ["Broken rule", RED],
  ].filter(Boolean);
  const next = work.broken.length ? [element("button", { onclick: showNextBroken }, "Next broken rule")] : [];
  const note = "What each locomotive does. Drag to move, double-click or Ctrl + wheel to zoom, and point at a bar for details."
    + (work.due.length ? " From and Until due are as of the edges of the view." : "");
  return [
    "Locomotive diagram", note, element("div", { className: "tools" }, search, found, legend([...bars, ...marks])),
    element("div", { className: "tools" }, ...next, ...axis.controls()), told, scroller,
  ];
}
