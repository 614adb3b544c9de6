// Draws each run's schedule on its canvas. Times are nanoseconds.
"use strict";

const GUTTER = 150;
const AXIS = 20;
const BAR = 18;
const HOLD = 11;
const GAP = 8;
const SHORTEST_VIEW = 100;
const THREAD_COLOURS = [
  "#3b6fb6", "#2a8a7e", "#8a5fb8", "#5a6b7d", "#a8642a",
  "#4d8a34", "#b04f8a", "#2585a8", "#7d7420", "#5b5fc7",
];

const pageStyle = getComputedStyle(document.body);
const colour = (name) => pageStyle.getPropertyValue(`--${name}`);
const threadColour = (thread) => THREAD_COLOURS[thread % THREAD_COLOURS.length];
const font = (size, weight = 400) => `${weight} ${size}px ${pageStyle.fontFamily}`;

/** Writes `ns` in a unit that suits `scale`, with the digits to tell `step` apart. */
function formatTime(ns, scale = ns, step = scale / 500) {
  const units = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"]];
  const [size, unit] = units.find(([size]) => scale >= size) ?? [1, "ns"];
  const digits = Math.ceil(Math.log10(size / Math.max(step, 1)) - 1e-9);
  return `${(ns / size).toFixed(Math.max(digits, 0))} ${unit}`;
}

/** The index of the first of the ordered `spans` that ends after `ns`. */
function firstEndingAfter(spans, ns) {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (spans[middle][1] > ns) high = middle;
    else low = middle + 1;
  }
  return low;
}

const tip = Object.assign(document.createElement("div"), { className: "tip", hidden: true });
document.body.append(tip);

class Timeline {
  constructor(canvas) {
    this.canvas = canvas;
    this.data = JSON.parse(canvas.dataset.timeline);
    this.height = AXIS + GAP;
    for (const lane of this.data.lanes) {
      lane.top = this.height;
      this.height += BAR + (lane.holds.length ? HOLD : 0) + GAP;
      lane.bottom = this.height;
    }
    canvas.style.height = `${this.height}px`;
    this.listen();
  }

  get plotWidth() {
    return Math.max(this.canvas.clientWidth - GUTTER, 1);
  }

  x(ns) {
    return GUTTER + ((ns - this.start) / this.length) * this.plotWidth;
  }

  timeAt(x) {
    return this.start + ((x - GUTTER) / this.plotWidth) * this.length;
  }

  /** Opens on a task's worst job, with room for a job of `longest`. */
  choose(task, longest) {
    this.task = task;
    this.job = this.data.worst[task];
    this.home = this.job ? [this.job[0] - 0.2 * longest, 1.35 * longest] : [0, this.data.end];
    this.show(...this.home);
  }

  show(start, length) {
    this.length = Math.max(length, SHORTEST_VIEW);
    this.start = Math.max(Math.min(start, this.data.end - this.length / 10), -this.length / 2);
    this.canvas.dataset.view = `${Math.round(this.start)} ${Math.round(this.length)}`;
    this.draw();
  }

  zoom(factor, about = this.start + this.length / 2) {
    const longest = Math.max(1.5 * this.data.end, this.home[1]);
    const length = Math.min(Math.max(this.length * factor, SHORTEST_VIEW), longest);
    this.show(about - ((about - this.start) * length) / this.length, length);
  }

  pan(pixels) {
    this.show(this.start + (pixels / this.plotWidth) * this.length, this.length);
  }

  listen() {
    const { canvas } = this;
    let dragX = null;
    canvas.onpointerdown = (event) => (dragX = event.clientX);
    addEventListener("pointerup", () => (dragX = null));
    addEventListener("pointercancel", () => (dragX = null));
    addEventListener("pointermove", (event) => {
      if (dragX === null) return;
      this.pan(dragX - event.clientX);
      dragX = event.clientX;
    });
    canvas.onpointermove = (event) => this.describe(event);
    canvas.onpointerleave = () => (tip.hidden = true);
    canvas.onwheel = (event) => {
      if (event.ctrlKey || event.metaKey) {
        this.zoom(Math.exp(event.deltaY / 300), this.timeAt(event.offsetX));
      } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        this.pan(event.deltaX);
      } else {
        return;
      }
      event.preventDefault();
    };
    const keys = {
      ArrowLeft: () => this.pan(-80),
      ArrowRight: () => this.pan(80),
      "+": () => this.zoom(0.5),
      "-": () => this.zoom(2),
    };
    canvas.onkeydown = (event) => keys[event.key]?.();
    for (const button of canvas.closest("section").querySelectorAll("button")) {
      const { zoom, show } = button.dataset;
      button.onclick = () => {
        if (zoom) this.zoom(Number(zoom));
        else this.show(...(show === "worst" ? this.home : [0, this.data.end]));
      };
    }
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  describe(event) {
    const ns = this.timeAt(event.offsetX);
    const lane = this.data.lanes.find(({ bottom }) => event.offsetY < bottom - GAP / 2);
    const inPlot = lane && event.offsetX >= GUTTER && event.offsetY >= AXIS;
    const lines = (inPlot ? [lane.spans, lane.holds] : [])
      .map((spans) => spans[firstEndingAfter(spans, ns)])
      .filter((span) => span && span[0] <= ns)
      .map(([start, end, look]) => {
        const from = formatTime(start, start, 1e3);
        return `${this.data.looks[look].text}\n${formatTime(end - start)} from ${from}`;
      });
    tip.hidden = lines.length === 0;
    tip.textContent = lines.join("\n");
    tip.style.left = `${Math.max(Math.min(event.clientX + 12, innerWidth - 360), 0)}px`;
    tip.style.top = `${event.clientY + 16}px`;
  }

  draw() {
    const { canvas } = this;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    const pen = (this.pen = canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.textBaseline = "middle";
    for (const lane of this.data.lanes) this.drawName(lane);
    pen.beginPath();
    pen.rect(GUTTER, 0, this.plotWidth, this.height);
    pen.clip();
    if (this.job) this.fill(...this.job, AXIS, this.height, "#f0f5ff");
    this.drawAxis();
    this.drawGaps();
    for (const lane of this.data.lanes) this.drawLane(lane);
  }

  /** Fills from one time to another, and gives the visible left and right edges. */
  fill(start, end, top, height, style) {
    const left = Math.max(this.x(start), GUTTER);
    const right = Math.min(this.x(end), GUTTER + this.plotWidth);
    this.pen.fillStyle = style;
    if (right > left) this.pen.fillRect(left, top, right - left, height);
    return [left, right];
  }

  /** Writes as many of the tab-separated parts of `text` as fit between two edges. */
  label(text, [left, right], y, style, size = 11) {
    if (right - left < 14) return;
    const { pen } = this;
    pen.font = font(size);
    const parts = text.split("\t");
    while (parts.length && pen.measureText(parts.join(" ")).width > right - left - 6) parts.pop();
    pen.fillStyle = style;
    pen.textAlign = "center";
    pen.fillText(parts.join(" "), (left + right) / 2, y);
  }

  drawName(lane) {
    const { pen } = this;
    const y = lane.top + BAR / 2;
    pen.font = font(10);
    pen.textAlign = "right";
    pen.fillStyle = colour("dim");
    pen.fillText(lane.detail, GUTTER - 8, y);
    const room = GUTTER - 26 - pen.measureText(lane.detail).width;
    pen.font = font(12, lane.task === this.task ? 700 : 400);
    pen.textAlign = "left";
    pen.fillStyle = colour("ink");
    let name = lane.name.slice(0, 40);
    while (name.length > 2 && pen.measureText(name).width > room) name = `${name.slice(0, -2)}…`;
    pen.fillText(name, 12, y);
    if (lane.thread === null) return;
    pen.fillStyle = threadColour(lane.thread);
    pen.fillRect(0, y - 5, 5, 10);
  }

  /** Near the worst job, times count from its release. */
  drawAxis() {
    const { pen } = this;
    const near = this.job && Math.abs(this.start - this.job[0]) < 3 * this.length;
    const origin = near && this.length < this.data.end / 2 ? this.job[0] : 0;
    const least = (this.length / this.plotWidth) * 90;
    const decade = 10 ** Math.max(Math.floor(Math.log10(least)), 0);
    const step = [1, 2, 5, 10].map((factor) => factor * decade).find((step) => step >= least);
    const [first, last] = [this.start - origin, this.start + this.length - origin];
    const scale = Math.max(Math.abs(first), Math.abs(last));
    pen.font = font(10);
    pen.textAlign = "left";
    for (let tick = Math.ceil(first / step) * step; tick < last; tick += step) {
      const x = Math.round(this.x(origin + tick));
      pen.fillStyle = colour("line");
      pen.fillRect(x, 4, 1, this.height);
      pen.fillStyle = colour("dim");
      const sign = origin && tick > 0 ? "+" : "";
      const text = origin && tick === 0 ? formatTime(origin, origin, 1e5) : formatTime(tick, scale, step);
      pen.fillText(sign + text, x + 4, 10);
    }
  }

  drawGaps() {
    let from = 0;
    for (const [start, end] of [...this.data.windows, [this.data.end, this.data.end]]) {
      const edges = this.fill(from, start, AXIS, this.height, colour("asleep"));
      this.label("left out of this page", edges, this.height / 2, colour("dim"));
      from = end;
    }
  }

  drawLane(lane) {
    const { top } = lane;
    const each = (spans, draw) => {
      for (let i = firstEndingAfter(spans, this.start); i < spans.length; i++) {
        const [start, end, look] = spans[i];
        if (start > this.start + this.length) break;
        draw(start, end, this.data.looks[look]);
      }
    };
    const fills = new Map();
    each(lane.spans, (start, end, look) => {
      const runs = look.runs !== null;
      if (!fills.has(look.kind)) fills.set(look.kind, colour(look.kind));
      const inset = runs || look.kind === "inversion" ? 0 : 2;
      const style = runs ? threadColour(look.runs) : fills.get(look.kind);
      const edges = this.fill(start, end, top + inset, BAR - 2 * inset, style);
      if (look.raised) this.fill(start, end, top - 2, 3, colour("raised"));
      if (edges[1] - edges[0] < 14) return;
      this.pen.clearRect(edges[1] - 0.5, top + inset, 0.5, BAR - 2 * inset);
      this.label(look.label, edges, top + BAR / 2 + 1, inset ? colour("ink") : "#fff");
    });
    const ink = colour("ink");
    each(lane.holds, (start, end, look) => {
      const edges = this.fill(start, end, top + BAR + 1, HOLD - 1, ink);
      this.label(look.label, edges, top + BAR + 1 + HOLD / 2, "#fff", 9);
    });
    this.drawMarks(lane);
  }

  drawMarks(lane) {
    const { pen } = this;
    const end = this.start + this.length;
    const reach = this.start - (lane.deadline ?? 0);
    const releases = lane.releases.filter((ns) => ns >= reach && ns <= end);
    if (releases.length > this.plotWidth / 12) return;
    const triangle = (ns, tipY) => {
      const x = this.x(ns);
      pen.beginPath();
      pen.moveTo(x, tipY);
      pen.lineTo(x - 4, tipY + (tipY > lane.top ? 6 : -6));
      pen.lineTo(x + 4, tipY + (tipY > lane.top ? 6 : -6));
      pen.closePath();
    };
    pen.fillStyle = colour("ink");
    pen.strokeStyle = colour("dim");
    for (const ns of releases) {
      triangle(ns, lane.top + BAR - 3);
      pen.fill();
      if (lane.deadline === null) continue;
      triangle(ns + lane.deadline, lane.top);
      pen.stroke();
    }
  }
}

const timelines = [...document.querySelectorAll("canvas")].map((canvas) => new Timeline(canvas));
const choices = [...document.querySelectorAll("[data-choose]")];

/** All runs get one scale, so that their worst jobs can be compared by eye. */
function choose(task) {
  const jobs = timelines.map(({ data }) => data.worst[task] ?? [0, 0]);
  const longest = Math.max(...jobs.map(([release, finish]) => finish - release));
  for (const timeline of timelines) timeline.choose(task, longest);
  choices.forEach((button, place) => button.setAttribute("aria-pressed", place === task));
  for (const why of document.querySelectorAll(".why")) why.hidden = Number(why.dataset.task) !== task;
}

choices.forEach((button, place) => (button.onclick = () => choose(place)));
choose(choices.findIndex((button) => button.getAttribute("aria-pressed") === "true"));
