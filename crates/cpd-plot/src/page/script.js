// Adds zoom, values on hover and sorting to a page that reads without them. It holds no data: it reads the points back from the
// paths, and writes text only through textContent.
"use strict";
const DAY = 86400, YEAR = 365.25 * DAY;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY, 2 * DAY, 7 * DAY, 14 * DAY];
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function setVariables(node, variables) {
  for (const [name, value] of Object.entries(variables)) node.style.setProperty("--" + name, value);
  return node;
}

// The ticks are those of ticks.rs: each a place and a label.

function roundStep(rough) {
  const decade = 10 ** Math.floor(Math.log10(rough));
  return ([1, 2, 5].find((step) => step * decade >= rough) ?? 10) * decade;
}

function multiples(low, high, step, origin = 0) {
  const first = Math.ceil((low - origin) / step);
  return Array.from({ length: 50 }, (_, count) => origin + (first + count) * step).filter((place) => place <= high);
}

function numberText(value, step) {
  const decade = (number) => Math.floor(Math.log10(Math.abs(number)) + 1e-9);
  if (Math.abs(value) < step / 2) return "0";
  if (Math.abs(value) < 1e10 && step >= 9e-7 && step < 1e6) return value.toFixed(Math.max(0, -decade(step)));
  return value.toExponential(clamp(decade(value) - decade(step), 0, 15)).replace("+", "");
}

function numberTicks(low, high, count, leastStep = 0) {
  const step = roundStep(Math.max((high - low) / count, leastStep));
  return multiples(low, high, step).map((place) => [place, numberText(place, step)]);
}

const toDate = (seconds) => new Date(Math.round(1000 * seconds));

function clockText(seconds, step) {
  return toDate(seconds).toISOString().split("T")[1].slice(0, step >= 60 ? 5 : step >= 1 ? 8 : 12);
}

function dateTicks(low, high, count) {
  const rough = (high - low) / count;
  const step = rough < 0.5 ? roundStep(Math.max(rough, 1e-3)) : STEPS.find((step) => step >= rough);
  if (step) {
    const dayText = (date) => `${MONTHS[date.getUTCMonth()]} ${date.getUTCDate()}`;
    return multiples(low, high, step, 4 * DAY).map((place) => [place, place % DAY ? clockText(place, step) : dayText(toDate(place))]);
  }
  const months = [1, 2, 3, 6].find((months) => (months * YEAR) / 12 >= rough) ?? 12 * roundStep(Math.max(rough / YEAR, 1));
  const monthOf = (seconds) => 12 * toDate(seconds).getUTCFullYear() + toDate(seconds).getUTCMonth();
  const tick = (month) => [new Date(0).setUTCFullYear(0, month, 1) / 1000, month % 12 ? MONTHS[month % 12] : String(month / 12)];
  return multiples(monthOf(low), monthOf(high), months).map(tick).filter(([place]) => place >= low);
}

/** The points of a path that path.rs wrote, in its whole units. */
function pointsOf(path) {
  const points = [];
  for (const line of path?.getAttribute("d").split("M").slice(1) ?? []) {
    const numbers = line.match(/-?\d+/g).map(Number);
    for (let at = 0, x = 0, y = 0; at < numbers.length; at += 2) points.push([(x += numbers[at]), (y -= numbers[at + 1])]);
  }
  return points;
}

/** The place of the first point at or after x. */
function firstFrom(points, x) {
  let [low, high] = [0, points.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (points[middle][0] < x) low = middle + 1;
    else high = middle;
  }
  return low;
}

function nearest(points, x) {
  const at = firstFrom(points, x);
  const [before, after] = [points[at - 1], points[at]];
  return !after || (before && x - before[0] < after[0] - x) ? before : after;
}

class Panel {
  constructor(node) {
    this.node = node;
    this.plot = node.querySelector(".plot");
    this.origin = Number(node.dataset.origin);
    this.unit = Number(node.dataset.unit);
    this.data = pointsOf(node.querySelector("path.data"));
    this.thresholds = pointsOf(node.querySelector("path.threshold"));
    this.whole = ["--floor", "--height"].map((name) => Number(node.style.getPropertyValue(name)));
  }

  /** The bottom and the height of what lies from one x to another. */
  extent(from, to) {
    let [low, high] = [Infinity, -Infinity];
    for (const points of [this.data, this.thresholds]) {
      for (const [, y] of points.slice(firstFrom(points, from), firstFrom(points, to + 0.5))) [low, high] = [Math.min(low, y), Math.max(high, y)];
    }
    const height = Math.min(high, Number(this.node.dataset.ceiling ?? Infinity)) - low;
    return height > 0 ? [low - 0.05 * height, 1.19 * height] : this.whole;
  }

  show(from, to, isWhole, xTicks) {
    const [floor, height] = isWhole ? this.whole : this.extent(from, to);
    setVariables(this.node, { floor, height });
    this.plot.querySelector("svg").setAttribute("viewBox", `${from} ${-floor - height} ${to - from} ${height}`);
    const yTicks = numberTicks(this.origin + floor * this.unit, this.origin + (floor + height) * this.unit, 6);
    const yTick = ([place, text]) => setVariables(element("span", "", text), { y: (place - this.origin) / this.unit });
    this.node.querySelector(".y").replaceChildren(...yTicks.map(yTick));
    this.node.querySelector(".x").replaceChildren(...xTicks.map(([x, text]) => setVariables(element("span", "", text), { x })));
  }

  valueText(y) {
    const text = numberText(this.origin + y * this.unit, this.unit);
    return /^[^e]*\.\d+$/.test(text) ? text.replace(/\.?0+$/, "") : text;
  }
}

/** A view is from one share of the whole width to another. */
class Chart {
  static of(node) {
    return (node.chart ??= new Chart(node));
  }

  constructor(node) {
    this.node = node;
    this.axis = node.dataset.axis;
    [this.origin, this.unit, this.width] = [node.dataset.origin, node.dataset.unit, node.dataset.width].map(Number);
    this.labels = new Map(JSON.parse(node.dataset.labels));
    this.panels = all(".panel", node).map((panel) => new Panel(panel));
    this.addTools();
    this.panels.forEach((panel) => this.listen(panel));
    this.show(0, 1);
    new ResizeObserver(() => this.show(this.from, this.to)).observe(node.querySelector(".plot"));
  }

  addTools() {
    const tools = element("div", "tools");
    for (const [text, name, action] of [
      ["+", "Zoom in", () => this.zoom(0.5)],
      ["−", "Zoom out", () => this.zoom(2)],
      ["←", "Earlier", () => this.pan(-0.5)],
      ["→", "Later", () => this.pan(0.5)],
      ["All", "Show all", () => this.show(0, 1)],
    ]) {
      tools.append(Object.assign(element("button", "", text), { title: name, ariaLabel: name, onclick: action }));
    }
    this.range = element("output", "");
    tools.append(this.range, element("small", "", "Drag to zoom. Click a change to go to it."));
    this.node.querySelector(".legend").after(tools);
  }

  placeText(x) {
    const place = this.origin + x * this.unit;
    if (this.axis === "Indices") return `index ${Math.round(place)}`;
    if (this.axis === "Numbers") return String(Number(place.toPrecision(14)));
    const step = [DAY, 60, 1].find((step) => this.unit % step === 0 && this.origin % step === 0) ?? Math.min(this.unit, 1);
    const day = toDate(place).toISOString().split("T")[0];
    return step === DAY ? day : `${day} ${clockText(place, step)}`;
  }

  ticks() {
    const [low, high] = [this.from, this.to].map((share) => this.origin + share * this.width * this.unit);
    const isLabelled = this.axis === "Indices" && this.labels.size > 0;
    const count = clamp(Math.floor(this.panels[0].plot.clientWidth / (isLabelled ? 140 : 70)), 2, isLabelled ? 5 : 8);
    const ticks = this.axis === "Dates" ? dateTicks(low, high, count) : numberTicks(low, high, count, this.axis === "Indices" ? 1 : this.unit);
    const toUnits = (place) => (place - this.origin) / this.unit;
    return ticks.map(([place, text]) => [toUnits(place) / this.width, (isLabelled && this.labels.get(toUnits(place))) || text]);
  }

  show(from, to) {
    const span = clamp(to - from, Math.min(1, 4 / this.width), 1);
    this.from = clamp((from + to - span) / 2, 0, 1 - span);
    this.to = this.from + span;
    setVariables(this.node, { from: this.from, span });
    const [first, last, ticks] = [this.from * this.width, this.to * this.width, this.ticks()];
    this.panels.forEach((panel) => panel.show(first, last, span === 1, ticks));
    this.range.textContent = `${this.placeText(Math.round(first))} to ${this.placeText(Math.round(last))}`;
  }

  zoom(factor, about = (this.from + this.to) / 2) {
    this.show(about + factor * (this.from - about), about + factor * (this.to - about));
  }

  pan(screens) {
    const shift = screens * (this.to - this.from);
    this.show(this.from + shift, this.to + shift);
  }

  clear(selector) {
    all(selector, this.node).forEach((node) => node.remove());
  }

  hover(share) {
    this.clear(".cursor, .tip");
    for (const panel of this.panels) {
      const point = nearest(panel.data, share * this.width);
      if (!point) continue;
      const x = point[0] / this.width;
      const lines = [this.labels.get(point[0]), this.placeText(point[0]), panel.valueText(point[1])];
      if (panel.thresholds.length) lines.push(`threshold ${panel.valueText(nearest(panel.thresholds, point[0])[1])}`);
      const tip = element("div", x > (this.from + this.to) / 2 ? "tip left" : "tip", lines.filter(Boolean).join("\n"));
      panel.plot.append(setVariables(element("i", "cursor"), { x, y: point[1] }), setVariables(tip, { x }));
    }
  }

  listen({ plot }) {
    const shareAt = (event) => {
      const box = plot.getBoundingClientRect();
      return this.from + clamp((event.clientX - box.left) / box.width, 0, 1) * (this.to - this.from);
    };
    let drag = null;
    const ends = (event) => [drag.share, shareAt(event)].sort((a, b) => a - b);
    const isDrag = (event) => drag && Math.abs(event.clientX - drag.x) > 6;
    plot.onpointerdown = (event) => {
      drag = event.button === 0 ? { x: event.clientX, share: shareAt(event) } : null;
      this.hover(shareAt(event));
    };
    plot.onpointermove = (event) => {
      if (!event.buttons) drag = null;
      this.clear(".brush");
      this.hover(shareAt(event));
      if (!isDrag(event)) return;
      // Captured any sooner, a click would not reach a mark.
      plot.setPointerCapture(event.pointerId);
      const [x, end] = ends(event);
      plot.append(setVariables(element("i", "brush"), { x, end }));
    };
    plot.onpointerup = plot.onpointercancel = (event) => {
      if (event.type === "pointerup" && isDrag(event)) this.show(...ends(event));
      drag = null;
      this.clear(".brush");
    };
    // A finger leaves as it lifts, and its value should stay.
    plot.onpointerleave = (event) => event.pointerType === "touch" || this.clear(".cursor, .tip");
    plot.ondblclick = () => this.show(0, 1);
    plot.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(Math.exp(clamp(event.deltaY, -30, 30) / 100), shareAt(event));
    };
  }
}

function goTo(id) {
  const target = document.getElementById(id);
  if (!target) return;
  const details = target.closest("details");
  if (details) details.open = true;
  if (!target.matches(".mark")) return target.scrollIntoView();
  all(".chosen").forEach((node) => node.classList.remove("chosen"));
  all(`.mark[href="#${id}"], tr[data-mark="${id}"]`).forEach((node) => node.classList.add("chosen"));
  Chart.of(target.closest(".chart")).show(...target.dataset.view.split(" ").map(Number));
  target.scrollIntoView({ block: "nearest" });
}

/** Empty cells stay last, in either order. */
function sortBy(header) {
  const known = { ascending: -1, descending: 1 }[header.ariaSort];
  const sign = known ?? Number(header.dataset.sort);
  all("th", header.parentNode).forEach((other) => other.removeAttribute("aria-sort"));
  header.ariaSort = sign > 0 ? "ascending" : "descending";
  const body = header.closest("table").tBodies[0];
  const key = (row) => row.cells[header.cellIndex].dataset.key ?? row.cells[header.cellIndex].textContent;
  const { compare } = new Intl.Collator("en", { numeric: true });
  const keyed = [...body.rows].map((row) => [key(row), row]);
  keyed.sort(([a], [b]) => !a - !b || sign * compare(a, b)).forEach(([, row]) => body.append(row));
}

document.documentElement.classList.add("scripted");
for (const header of all("th[data-sort]")) {
  header.replaceChildren(element("button", "", header.textContent));
  header.onclick = () => sortBy(header);
}
// A fleet's charts are made ready as they are unfolded.
const prepare = (within) => all(".chart", within).filter((chart) => !chart.closest("details:not([open])")).forEach(Chart.of);
prepare(document);
document.addEventListener("toggle", (event) => prepare(event.target), true);
document.addEventListener("click", (event) => {
  const id = event.target.closest("a[href^='#']")?.hash.slice(1) ?? event.target.closest("tr[data-mark]")?.dataset.mark;
  if (!id || !document.getElementById(id)?.matches(".mark")) return id && goTo(id);
  event.preventDefault();
  goTo(id);
});
