// Charts of plain series.
const ROLE_COLOURS = { main: "#2b6cb0", second: "#ee9b22", limit: RED };

function stepsSection({ title, note, x_label, y_label, series, from_zero }) {
  series = series.filter((one) => one.y.some((value) => value !== null));
  if (!series.length) return [title, note, "Nothing was recorded."];
  const canvas = element("canvas", { role: "img", ariaLabel: title });
  const values = series.flatMap((one) => one.y.filter((value) => value !== null));
  const xTicks = ticks(0, most(series.flatMap((one) => one.x))), whole = values.every(Number.isInteger);
  const margin = (most(values) - least(values)) * 0.04 || 1;
  const yTicks = ticks(from_zero ? 0 : Math.max(least(values) - margin, 0), most(values) + margin, whole ? 1 : 0);
  const left = 84, top = 26, bottom = 236, width = () => canvas.clientWidth - left - 24;
  const x = (value) => left + (value / xTicks.at(-1)) * width();
  const y = (value) => bottom - ((value - yTicks[0]) / (yTicks.at(-1) - yTicks[0])) * (bottom - top);

  painters.push(() => {
    const pen = blank(canvas, bottom + 42);
    for (const value of yTicks) {
      line(pen, left, y(value), left + width(), y(value), GRID);
      label(pen, brief(value), left - 8, y(value), "right");
    }
    for (const value of xTicks) label(pen, brief(value), x(value), bottom + 14, "center");
    label(pen, y_label, left - 8, 8, "right");
    label(pen, x_label, left + width() / 2, bottom + 33, "center");
    pen.lineWidth = 2;
    for (const one of [...series].sort((a, b) => (a.role === "limit") - (b.role === "limit") || (a.role === "main") - (b.role === "main"))) {
      pen.beginPath();
      pen.strokeStyle = pen.fillStyle = ROLE_COLOURS[one.role];
      pen.setLineDash(one.role === "limit" ? [6, 4] : []);
      one.y.forEach((value, index) => {
        if (value === null) return;
        pen[(one.y[index - 1] ?? null) === null ? "moveTo" : "lineTo"](x(one.x[index]), y(value));
        pen.lineTo(x(one.x[index + 1] ?? one.x[index]), y(value));
      });
      pen.stroke();
      if (one.y.at(-1) !== null) pen.fillRect(x(one.x.at(-1)) - 3, y(one.y.at(-1)) - 3, 6, 6);
    }
  });
  onHover(canvas, (at) => {
    const index = lastUpTo(series[0].x, ((at - left) / width()) * xTicks.at(-1));
    const known = series.filter((one) => index >= 0 && one.y[index] !== null);
    return known.length && [`${x_label}: ${brief(series[0].x[index])}`, ...known.map((one) => `${one.name}: ${brief(one.y[index])}`)];
  });
  return [title, note, element("div", { className: "tools" }, legend(series.map((one) => [one.name, ROLE_COLOURS[one.role]]))), canvas];
}

function barsSection({ title, note, y_label, series: [{ x, y }] }) {
  const cells = x.flatMap((name, index) => {
    const bar = element("div", { className: "bar" });
    bar.style.width = `${(100 * y[index]) / most(y)}%`;
    return [element("span", {}, name), bar, element("span", {}, `${number(y[index], 1)} ${y_label}`)];
  });
  return [title, note, element("div", { className: "bars" }, ...cells)];
}
