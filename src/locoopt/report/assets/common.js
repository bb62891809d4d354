// Small pieces that every part of the page uses. Text enters the page through text nodes and canvases only.
const report = JSON.parse(document.getElementById("data").textContent);
const DAY = 86400;
const INK = "#1b2733", SOFT = "#5b6b7b", GRID = "#e8edf2", RULE = "#b4c1cd", RED = "#c0392b";
const ACTIVITIES = [["Hauling", "#2b6cb0"], ["Light", "#ee9b22"], ["Towed", "#a277c7"], ["Maintenance", "#52b39a"], ["Uncovered", "#f3c1bb"]];
const [HAUL, LIGHT, TOWED, MAINTENANCE, UNCOVERED] = ACTIVITIES.keys();
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const FONT = "12px system-ui, 'Segoe UI', Helvetica, Arial, sans-serif";
const SMALL_FONT = FONT.replace("12px", "10.5px"), LONGEST_LABEL = 110;
const inOrder = new Intl.Collator("en", { numeric: true }).compare;

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const numberFormats = [];
function number(value, decimals = 0) {
  numberFormats[decimals] ??= new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return numberFormats[decimals].format(value);
}

const brief = (value) => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 1 ? 4 : 2 });
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const twoDigits = (value) => String(Math.floor(value)).padStart(2, "0");
const clock = (seconds) => `${twoDigits(seconds / 3600)}:${twoDigits((seconds / 60) % 60)}`;
const weekdayOf = (seconds) => WEEKDAYS[(report.weekday + Math.floor(seconds / DAY)) % 7];
const isoTime = (seconds) => new Date(seconds * 1000).toISOString().replace("T", " ");
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return groups;
}

function legend(entries) {
  return element("div", { className: "legend" }, ...entries.map(([name, colour, outline]) => {
    const swatch = element("i");
    if (outline) swatch.style.border = `1px ${outline} ${colour}`;
    else swatch.style.background = colour;
    return element("span", {}, swatch, name);
  }));
}

const tip = element("div", { id: "tip", hidden: true });

// `describe(x, y)` gives the lines to show for a point of the canvas, or nothing.
function onHover(canvas, describe) {
  const show = (event) => {
    const box = canvas.getBoundingClientRect();
    const lines = describe(event.clientX - box.left, event.clientY - box.top);
    tip.hidden = !lines;
    if (!lines) return;
    tip.textContent = lines.join("\n");
    tip.style.left = `${clamp(event.clientX + 14, 0, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${clamp(event.clientY + 16, 0, innerHeight - tip.offsetHeight - 8)}px`;
  };
  canvas.addEventListener("pointermove", show);
  canvas.addEventListener("pointerup", show);
  canvas.addEventListener("pointerleave", () => { tip.hidden = true; });
}

// Clears a canvas, and makes it sharp on this screen.
function blank(canvas, height) {
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = FONT;
  pen.textBaseline = "middle";
  return pen;
}

function line(pen, x0, y0, x1, y1, colour, dashes = []) {
  pen.beginPath();
  pen.strokeStyle = colour;
  pen.setLineDash(dashes);
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
  pen.setLineDash([]);
}

function label(pen, text, x, y, align = "left", colour = SOFT, room = Infinity) {
  if (pen.measureText(text).width > room) {
    text = text.slice(0, 60);
    while (text && pen.measureText(`${text}…`).width > room) text = text.slice(0, -1);
    text += "…";
  }
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

// Round values that enclose low..high.
function ticks(low, high, smallestStep = 0) {
  const rough = Math.max((high - low) / 6, smallestStep) || 1, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step), last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

// The index of the last of the sorted values that is not above `value`, or -1.
function lastUpTo(values, value) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle + 1; else high = middle;
  }
  return low - 1;
}

const painters = [];
const repaint = () => painters.forEach((paint) => paint());
