// The turnover chart: a row for each locomotive. Only the rows in sight are drawn.
function turnoverSection() {
  const ROW = 20, MOST_ROWS = 24, TOP = AXIS_HEIGHT + 12;
  const canvas = element("canvas", { role: "img", ariaLabel: "Turnover chart" }), spacer = element("div");
  const scroller = element("div", { className: "scroller", onscroll: paint }, canvas, spacer);
  const found = element("span", { className: "hint found", role: "status" });
  const search = element("input", { type: "search", placeholder: "Find a locomotive, train or station", ariaLabel: "Search", oninput: find });
  const axis = new TimeAxis(canvas, clamp(most(work.locomotives.map((name) => name.length)) * 8 + 16, 56, 170), paint);
  const rowsOf = work.locomotives.map(() => []);
  work.locomotive.forEach((locomotive, row) => rowsOf[locomotive].push(row));
  const fleet = work.locomotives.map((_, index) => index).sort((a, b) => inOrder(work.locomotives[a], work.locomotives[b]));
  let listed = fleet, matches = () => true;
  axis.place((work.now ?? 0) - DAY / 4, 2 * DAY);
  found.textContent = counted(fleet.length, "locomotive");

  function find() {
    const wanted = search.value.trim().toLowerCase(), groups = [work.locomotives, work.types, work.trains, work.stations];
    // A whole name means that name alone, so that T1 does not also find T10.
    const exact = groups.some((names) => names.some((name) => name?.toLowerCase() === wanted));
    const fits = (name) => name !== null && (exact ? name.toLowerCase() === wanted : name.toLowerCase().includes(wanted));
    const [locomotives, types, trains, stations] = groups.map((names) => names.map(fits));
    const named = (locomotive) => locomotives[locomotive] || types[locomotive];
    matches = (row) => named(work.locomotive[row]) || trains[work.train[row]] || stations[work.from[row]] || stations[work.to[row]];
    listed = fleet.filter((locomotive) => named(locomotive) || rowsOf[locomotive].some(matches));
    found.textContent = wanted ? `${number(listed.length)} of ${counted(fleet.length, "locomotive")}` : counted(fleet.length, "locomotive");
    const hits = listed.flatMap((locomotive) => rowsOf[locomotive].filter(matches));
    if (hits.length && !hits.some((row) => work.end[row] > axis.from && work.start[row] < axis.to)) {
      axis.place(least(hits.map((row) => work.start[row])) - axis.span / 4, axis.span);
    }
    scroller.scrollTop = 0;
    paint();
  }

  function paintRow(pen, rows, y) {
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index], sameWork = (next) => work.train[next] === work.train[row] && work.activity[next] === work.activity[row];
      const first = index;
      while (work.train[row] >= 0 && index + 1 < rows.length && sameWork(rows[index + 1])
        && work.start[rows[index + 1]] - work.end[rows[index]] < DAY / 12) index++;
      const last = rows[index];
      if (work.end[last] < axis.from || work.start[row] > axis.to) continue;
      // A train's legs are joined by a paler bar, for its stops.
      const legs = rows.slice(first, index + 1), x = axis.x(work.start[row]), end = axis.x(work.end[last]);
      const lit = legs.some(matches);
      pen.fillStyle = ACTIVITIES[work.activity[row]][1];
      pen.globalAlpha = lit ? 0.68 : 0.08;
      pen.fillRect(x, y + 3, Math.max(end - x, 1), ROW - 5);
      for (const leg of legs) {
        pen.globalAlpha = matches(leg) ? 1 : 0.14;
        pen.fillRect(axis.x(work.start[leg]), y + 3, axis.x(work.end[leg]) - axis.x(work.start[leg]), ROW - 5);
      }
      pen.globalAlpha = 1;
      const name = work.trains[work.train[row]] ?? (work.activity[row] === 3 ? work.stations[work.from[row]] : "");
      const left = Math.max(x, axis.left) + 4;
      if (lit && pen.measureText(name).width < end - left - 3) label(pen, name, left, y + ROW / 2 + 1, "left", work.activity[row] ? INK : "#fff");
      const station = work.stations[work.to[last]], gap = index + 1 < rows.length ? axis.x(work.start[rows[index + 1]]) - end : Infinity;
      if (pen.measureText(station).width < gap - 10) label(pen, station, end + 4, y + ROW / 2 + 1);
    }
  }

  function paint() {
    const height = TOP + ROW * clamp(listed.length, 2, MOST_ROWS);
    scroller.style.height = `${height}px`;
    spacer.style.height = `${ROW * Math.max(listed.length - MOST_ROWS, 0)}px`;
    const pen = blank(canvas, height), first = Math.round(scroller.scrollTop / ROW), inSight = listed.slice(first, first + MOST_ROWS);
    inSight.forEach((locomotive, place) => {
      const y = TOP + place * ROW;
      pen.fillStyle = place % 2 ? "#fff" : "#f6f8fa";
      pen.fillRect(0, y, canvas.clientWidth, ROW);
      label(pen, work.locomotives[locomotive], 4, y + ROW / 2 + 1, "left", INK, axis.left - 10);
    });
    axis.begin(pen, height);
    pen.font = FONT.replace("12px", "10.5px");
    inSight.forEach((locomotive, place) => paintRow(pen, rowsOf[locomotive], TOP + place * ROW));
    if (!listed.length) label(pen, "Nothing in the plan has that name.", axis.left + 8, TOP + ROW, "left", INK);
    axis.finish(pen, height);
  }

  onHover(canvas, (x, y) => {
    const locomotive = listed[Math.round(scroller.scrollTop / ROW) + Math.floor((y - TOP) / ROW)];
    if (y < TOP || x < axis.left || locomotive === undefined) return null;
    const rows = rowsOf[locomotive], time = axis.timeAt(x), slack = axis.span / axis.width;
    const before = rows.findLast((row) => work.start[row] <= time + slack);
    if (before === undefined) return null;
    if (time <= work.end[before] + slack) return describeActivity(before);
    return [`Standing at ${work.stations[work.to[before]]}`, `Locomotive ${work.locomotives[locomotive]}`, `Since ${timeText(work.end[before])}`];
  });
  const note = "What each locomotive does. Drag to move, double-click or Ctrl + wheel to zoom, and point at a bar for details.";
  const tools = [element("div", { className: "tools" }, search, found, activityLegend()), element("div", { className: "tools" }, ...axis.controls())];
  return ["Turnover chart", note, ...tools, scroller];
}
