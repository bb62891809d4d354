// The time-distance graph, along a route through the network that the plan's movements trace.
function tracedNetwork() {
  const neighbours = work.stations.map(() => new Map());
  work.from.forEach((from, row) => {
    const to = work.to[row];
    if (from === to) return;
    const link = neighbours[from].get(to) ?? { uses: 0, seconds: 0, km: null };
    link.uses += 1;
    link.seconds += (work.length[row] - link.seconds) / link.uses;
    neighbours[from].set(to, link);
    neighbours[to].set(from, link);
  });
  for (const [from, to, km] of work.km) if (neighbours[from].has(to)) neighbours[from].get(to).km = km;
  return neighbours;
}

// The best route to each station. Long links cost extra, so that a route calls at the stations that expresses pass.
function routesFrom(neighbours, origin) {
  const routes = new Map([[origin, { cost: 0, uses: 0, station: origin, before: null }]]), open = new Set([origin]);
  while (open.size) {
    const here = [...open].map((station) => routes.get(station)).reduce((a, b) => (b.cost < a.cost ? b : a));
    open.delete(here.station);
    for (const [station, link] of neighbours[here.station]) {
      const cost = here.cost + (link.seconds + 1) ** 1.5;
      if (cost >= (routes.get(station)?.cost ?? Infinity)) continue;
      routes.set(station, { cost, uses: here.uses + link.uses, station, before: here });
      open.add(station);
    }
  }
  return routes;
}

function graphSection() {
  const TOP = AXIS_HEIGHT + 22, ORIGINS_TRIED = 30;
  const neighbours = tracedNetwork(), canvas = element("canvas", { role: "img", ariaLabel: "Train graph" });
  const axis = new TimeAxis(canvas, clamp(most(work.stations.map((name) => name.length)) * 7.5 + 84, 110, 250), paint);
  const traffic = neighbours.map((links) => [...links.values()].reduce((sum, link) => sum + link.uses, 0));
  const byName = work.stations.map((_, station) => station).sort((a, b) => inOrder(work.stations[a], work.stations[b]));
  const chooser = (ariaLabel) => element("select", { ariaLabel }, ...byName.map((station) => new Option(work.stations[station], station)));
  const origin = chooser("From"), destination = chooser("To");
  const busiest = (from) => [...routesFrom(neighbours, from).values()].reduce((a, b) => (b.uses > a.uses ? b : a));
  let stops, heightOf, height, drawn;

  function choose() {
    const routes = routesFrom(neighbours, +origin.value), path = [];
    const wanted = routes.get(+destination.value);
    for (let step = wanted?.before ? wanted : busiest(+origin.value); step; step = step.before) path.unshift(step.station);
    destination.value = path.at(-1);
    for (const option of destination.options) option.disabled = !routes.has(+option.value);
    const links = path.slice(1).map((station, index) => neighbours[path[index]].get(station)), inKm = links.every((link) => link.km);
    let distance = 0;
    stops = path.map((station, index) => {
      if (index) distance += inKm ? links[index - 1].km : links[index - 1].seconds / 60;
      return { station, distance, text: `${number(distance)} ${inKm ? "km" : "min"}` };
    });
    height = clamp(TOP + 44 * stops.length, 260, 640);
    heightOf = new Map(stops.map((stop) => [stop.station, TOP + (stop.distance / (distance || 1)) * (height - TOP - 14)]));
    const onRoute = (row) => work.from[row] !== work.to[row] && heightOf.has(work.from[row]) && heightOf.has(work.to[row]);
    drawn = work.start.map((_, row) => row).filter((row) => work.activity[row] <= 1 && onRoute(row));
    drawn.sort((a, b) => work.train[a] - work.train[b] || work.start[a] - work.start[b]);
  }

  const inSight = (row) => work.end[row] >= axis.from && work.start[row] <= axis.to;
  const ends = (row) => [axis.x(work.start[row]), heightOf.get(work.from[row]), axis.x(work.end[row]), heightOf.get(work.to[row])];
  const COLOURS = [["Trains down", "#2b6cb0"], ["Trains up", "#7f8f9f"], ACTIVITIES[1]];

  function paint() {
    const pen = blank(canvas, height);
    let free = 0;
    for (const stop of stops) {
      const y = Math.round(heightOf.get(stop.station)) + 0.5;
      line(pen, axis.left, y, axis.left + axis.width, y, RULE);
      if (y < free) continue;
      free = y + 13;
      label(pen, work.stations[stop.station], 2, y, "left", INK, axis.left - 72);
      label(pen, stop.text, axis.left - 8, y, "right");
    }
    axis.begin(pen, height);
    pen.lineWidth = 1.2;
    drawn.forEach((row, index) => {
      if (!inSight(row)) return;
      const [x0, y0, x1, y1] = ends(row), colour = COLOURS[work.activity[row] ? 2 : +(y1 < y0)][1], before = drawn[index - 1];
      line(pen, x0, y0, x1, y1, colour, work.activity[row] ? [5, 3] : []);
      const stopped = work.train[row] >= 0 && work.train[before] === work.train[row] && work.to[before] === work.from[row];
      if (stopped) line(pen, axis.x(work.end[before]), y0, x0, y0, colour);
    });
    axis.finish(pen, height);
  }

  onHover(canvas, (x, y) => {
    let nearest = null, gap = 6;
    for (const row of x < axis.left ? [] : drawn.filter(inSight)) {
      const [x0, y0, x1, y1] = ends(row), dx = x1 - x0, dy = y1 - y0;
      const along = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0, 1);
      const away = Math.hypot(x0 + along * dx - x, y0 + along * dy - y);
      if (away < gap) [nearest, gap] = [row, away];
    }
    return nearest !== null && describeActivity(nearest);
  });
  const tried = [...byName].sort((a, b) => traffic[b] - traffic[a]).slice(0, ORIGINS_TRIED);
  const farEnd = tried.map(busiest).reduce((a, b) => (b.uses > a.uses ? b : a)).station;
  origin.value = destination.value = farEnd;
  origin.onchange = destination.onchange = () => { choose(); paint(); };
  choose();
  // The first view is a day or less, whichever leaves the lines apart.
  const span = clamp((axis.last * 30 * stops.length) / (drawn.length || 1), DAY / 4, DAY);
  axis.place(work.now === null ? (axis.last > 3 * DAY ? DAY : 0) : work.now - span / 4, span);
  const note = "Each line is a movement between two stations of the route. A busy route is shown first; choose any other.";
  const tools = element("div", { className: "tools" }, origin, "to", destination, legend(COLOURS));
  return ["Train graph", note, tools, element("div", { className: "tools" }, ...axis.controls()), canvas];
}
