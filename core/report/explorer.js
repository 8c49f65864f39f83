// Draws the variograms, and lets the reader change the model. The file is ASCII, since the page is.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const MOST_STRUCTURES = 6;
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const DIRECTIONS = { 0: "North\u2013south", 45: "North-east", 90: "East\u2013west", 135: "South-east" };
// Each follows the model: a curve or a handle; and a slider or a box.
let followers = [];
let controlFollowers = [];
// What is wrong with each box that holds no usable number, by its id.
let problems = {};
let model = fittedModel("dots");
const classes = { cutoff: data.cutoff, width: data.width };
// The dots in each direction, and the top of the plots.
let dots = [];
let height = 1;

function fittedModel(name) {
  return JSON.parse(JSON.stringify(data.fits[name]));
}

function update() {
  [...followers, ...controlFollowers].forEach((follow) => follow());
  const problem = Object.values(problems).filter(Boolean).join(" ");
  document.getElementById("problem").textContent = problem;
  document.getElementById("text").value = problem ? "" : modelText();
  document.getElementById("copy").disabled = Boolean(problem);
  document.getElementById("copied").textContent = "";
  document.getElementById("misfit").textContent = `The dots are typically ${Math.round(100 * misfit())}% off the line.`;
}

// The model.

// h^v K_v(h) is proportional to an integral over t of exp(v t - e^t - h^2 e^-t / 4), which equal steps sum well.
function matern(h, kappa) {
  let own = 0;
  let atZero = 0;
  for (let t = -16 / Math.min(kappa, 1); t < 5; t += 0.25) {
    const weight = Math.exp(kappa * t - Math.exp(t));
    own += weight * Math.exp((-h * h * Math.exp(-t)) / 4);
    atZero += weight;
  }
  return own / atZero;
}

function correlation(structure, h) {
  if (structure.notation === "Sph") return h < 1 ? 1 - 1.5 * h + 0.5 * h ** 3 : 0;
  if (structure.notation === "Cir") return h < 1 ? (2 / Math.PI) * (Math.acos(h) - h * Math.sqrt(1 - h * h)) : 0;
  if (structure.notation === "Lin") return Math.max(1 - h, 0);
  // It has no sill. Its range is one, and its kappa is the exponent.
  if (structure.notation === "Pow") return 1 - h ** structure.kappa;
  if (structure.notation === "Exp") return Math.exp(-h);
  if (structure.notation === "Gau") return Math.exp(-h * h);
  return matern(h, structure.kappa);
}

// The distance, in ranges, at which a structure has levelled off. A power model is held near the last lag.
function levelsOffAt(structure) {
  if (["Sph", "Cir", "Lin"].includes(structure.notation)) return 1;
  if (structure.notation === "Pow") return 0.8 * classes.cutoff;
  let low = 0;
  let high = 100;
  while (high - low > 1e-4) {
    const middle = (low + high) / 2;
    if (correlation(structure, middle) > 0.05) low = middle;
    else high = middle;
  }
  return high;
}

// How far a structure has risen there, for each unit of its sill.
function risePerSill(structure) {
  return structure.notation === "Pow" ? levelsOffAt(structure) ** structure.kappa : 1;
}

// The height at which so many of the structures have levelled off.
function levelAfter(count) {
  const rises = model.structures.slice(0, count).map((each) => each.sill * risePerSill(each));
  return rises.reduce((sum, rise) => sum + rise, model.nugget + model.error);
}

// The mean over the directions that a plot has: all of them, or those around its azimuth.
function semivariance(distance, azimuth) {
  let total = model.nugget + model.error;
  for (const structure of model.structures) {
    const count = structure.ratio === 1 ? 1 : 9;
    for (let step = 0; step < count; step++) {
      const direction = azimuth === null ? structure.azimuth + 5 + 10 * step : azimuth + 5 * (step - 4);
      const turn = ((direction - structure.azimuth) * Math.PI) / 180;
      const h = (distance / structure.range) * Math.hypot(Math.cos(turn), Math.sin(turn) / structure.ratio);
      total += (structure.sill * (1 - correlation(structure, h))) / count;
    }
  }
  return total;
}

function rounded(value, digits = 4) {
  return String(Number(value.toPrecision(digits)));
}

function modelText() {
  const parts = model.nugget > 0 ? [`${model.nugget} Nug`] : [];
  if (model.error > 0) parts.push(`${model.error} Err`);
  for (const each of model.structures) {
    const first = each.notation === "Pow" ? each.kappa : each.range;
    const numbers = each.ratio === 1 ? [first] : [first, each.azimuth, each.ratio];
    if (each.notation === "Mat") numbers.push(`kappa=${each.kappa}`);
    parts.push(`${each.sill} ${each.notation}(${numbers.join(", ")})`);
  }
  return parts.join(" + ") + data.scale;
}

// By Cressie's (1985) weights, as a share of the model's height.
function misfit() {
  const lags = dots[0];
  let squares = 0;
  let pairs = 0;
  lags.distance.forEach((distance, index) => {
    const expected = semivariance(distance, null);
    if (expected > 0) {
      squares += lags.pairs[index] * (lags.semivariance[index] / expected - 1) ** 2;
      pairs += lags.pairs[index];
    }
  });
  return Math.sqrt(squares / Math.max(pairs, 1));
}

// The narrow classes of one direction, gathered into the lags that the reader has set.
function gathered(steps) {
  const sums = new Map();
  steps.distance.forEach((distance, index) => {
    if (distance > classes.cutoff * (1 + 1e-9)) return;
    const number = Math.floor((distance / classes.width) * (1 - 1e-9));
    const [pairs, distances, halves] = sums.get(number) || [0, 0, 0];
    const count = steps.pairs[index];
    sums.set(number, [pairs + count, distances + count * distance, halves + count * steps.semivariance[index]]);
  });
  const rows = [...sums.values()];
  return {
    azimuth: steps.azimuth,
    pairs: rows.map((row) => row[0]),
    distance: rows.map((row) => row[1] / row[0]),
    semivariance: rows.map((row) => row[2] / row[0]),
  };
}

// Whether a typed number can be used, and what to say if not.
const RULES = {
  nugget: [(value) => value >= 0, "must be zero or above"],
  sill: [(value) => value > 0, "must be above zero"],
  range: [(value) => value > 0, "must be above zero"],
  azimuth: [(value) => Math.abs(value) <= 360, "is in degrees clockwise from north, up to 360"],
  ratio: [(value) => value >= 0.001 && value <= 1, "is the shorter range over the longer, from 0.001 to 1"],
  kappa: [(value) => value >= 0.05 && value <= 20, "must be from 0.05 to 20"],
  exponent: [(value) => value >= 0.05 && value < 2, "must be from 0.05 to under 2"],
  cutoff: [
    (value) => value >= data.steps[0].distance[0] && value <= data.cutoff * 1.001,
    `must be from ${rounded(data.steps[0].distance[0])} to ${rounded(data.cutoff)}; for more, run again with a longer one`,
  ],
  width: [(value) => value >= 5 * data.step, `must be at least ${rounded(5.01 * data.step, 3)}`],
};

// The number in a box, or else what keeps it from being one.
function typedNumber(text) {
  const plain = text.replace(/\s/g, "").replace("\u2212", "-");
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(plain)) return "could have a decimal comma or thousands; write it with a point, or none";
  const value = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(plain) ? Number(plain.replace(",", ".")) : NaN;
  return Number.isFinite(value) ? value : "needs a number";
}

function set(owner, name, value) {
  owner[name] = value;
  // A round ellipse has no direction, so turning one makes it long.
  if (name === "azimuth" && owner.ratio === 1) owner.ratio = 0.7;
}

// As a handle or a slider sets it: to four digits, which is what the text then has.
function move(owner, name, value) {
  set(owner, name, Number(rounded(value)));
}

// The pictures.

function add(parent, tag, attributes = {}, text = "") {
  const isDrawn = tag === "svg" || parent instanceof SVGElement;
  const element = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.textContent = text;
  parent.appendChild(element);
  return put(element, attributes);
}

function put(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function ticks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => (high - low) / each <= count + 0.5);
  const found = [];
  for (let number = Math.ceil(low / step); number * step <= high; number++) found.push(number * step);
  return found;
}

function label(value) {
  const size = Math.abs(value);
  return size && (size >= 1e7 || size < 1e-4) ? Number(value.toPrecision(6)).toExponential() : rounded(value, 9);
}

// In pixels, the room that the labels of these ticks need.
function widest(values) {
  return 8.4 * Math.max(...values.map((value) => label(value).length));
}

// Axes in a figure of their own, with functions from values to pixels and back.
function plot({ id, title, reading, size, across, up, xLabel, yLabel, margin = 16, kind = "" }) {
  const figure = add(document.getElementById("pictures"), "figure", { id, class: kind });
  const svg = add(figure, "svg", { viewBox: `0 0 ${size[0]} ${size[1]}`, role: "img", "aria-label": title });
  const caption = add(figure, "figcaption");
  add(caption, "strong", {}, `${title}. `);
  add(caption, "span", {}, reading);
  const [xTicks, yTicks] = [ticks(...across, size[0] > 300 ? 5 : 2), ticks(...up, 5)];
  const left = (yLabel ? 32 : 12) + widest(yTicks);
  const [right, top, bottom] = [size[0] - Math.max(margin, widest(xTicks) / 2 + 2), 12, size[1] - 42];
  const x = (value) => left + ((value - across[0]) / (across[1] - across[0])) * (right - left);
  const y = (value) => bottom - ((value - up[0]) / (up[1] - up[0])) * (bottom - top);
  add(svg, "path", { d: `M${left},${top}V${bottom}H${right}`, fill: "none", stroke: "#444" });
  for (const tick of xTicks) {
    add(svg, "path", { d: `M${x(tick)},${bottom}v4`, stroke: "#444" });
    add(svg, "text", { x: x(tick), y: bottom + 18, "text-anchor": "middle" }, label(tick));
  }
  for (const tick of yTicks) {
    add(svg, "path", { d: `M${left},${y(tick)}h-4`, stroke: "#444" });
    add(svg, "text", { x: left - 9, y: y(tick) + 4, "text-anchor": "end" }, label(tick));
  }
  add(svg, "text", { x: (left + right) / 2, y: size[1] - 5, "text-anchor": "middle" }, xLabel);
  if (yLabel) {
    add(svg, "text", { transform: `translate(12,${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
  }
  const clip = add(svg, "clipPath", { id: `${id}-clip` });
  add(clip, "rect", { x: left, y: top, width: right - left, height: bottom - top });
  const inside = add(svg, "g", { "clip-path": `url(#${id}-clip)` });

  function valuesAt(event) {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const within = (share) => Math.min(Math.max(share, 0), 1);
    return [
      across[0] + within((at.x - left) / (right - left)) * (across[1] - across[0]),
      up[0] + within((bottom - at.y) / (bottom - top)) * (up[1] - up[0]),
    ];
  }
  return { svg, inside, x, y, valuesAt };
}

// A handle stands at `place()`. `dragged` takes the place that it is dragged to.
function handle(axes, id, tip, place, dragged) {
  const circle = add(axes.svg, "circle", { id, class: "handle", r: 7 });
  add(circle, "title", {}, tip);
  followers.push(() => put(circle, { cx: axes.x(place()[0]), cy: axes.y(place()[1]) }));
  circle.addEventListener("pointerdown", (event) => {
    circle.setPointerCapture(event.pointerId);
    circle.onpointermove = (moved) => {
      dragged(...axes.valuesAt(moved));
      update();
    };
    circle.onlostpointercapture = () => (circle.onpointermove = null);
  });
}

// The top of a scale that holds the model and all the dots of these lags.
function topFor(shown) {
  return Math.max(height, 1.06 * Math.max(...shown.flatMap((each) => each.semivariance)));
}

function variogramPlot(lags, options) {
  // The directions share one scale, so that they can be compared.
  const top = topFor(lags.azimuth === null ? [lags] : dots.slice(1));
  const axes = plot({ across: [0, classes.cutoff], up: [0, top], xLabel: `Distance (${data.unit})`, ...options });
  const most = Math.max(...lags.pairs);
  add(axes.inside, "path", { d: `M0,${axes.y(data.variance)}H999`, stroke: "#999", "stroke-dasharray": "4 4" });
  lags.distance.forEach((distance, index) => {
    const [value, pairs] = [lags.semivariance[index], lags.pairs[index]];
    const where = { cx: axes.x(distance), cy: axes.y(value), r: 2 + 3 * Math.sqrt(pairs / most) };
    const dot = add(axes.svg, "circle", { class: "dot", ...where });
    add(dot, "title", {}, `${rounded(value)} at ${rounded(distance)}, from ${pairs} pairs`);
  });
  const line = add(axes.inside, "polyline", { class: "model" });
  const distances = Array.from({ length: 61 }, (_, step) => classes.cutoff * (step / 60) ** 1.5);
  followers.push(() => {
    put(line, { points: distances.map((each) => `${axes.x(each)},${axes.y(semivariance(each, lags.azimuth))}`).join(" ") });
  });
  return axes;
}

function overallPlot() {
  const axes = variogramPlot(dots[0], {
    id: "overall",
    kind: "wide",
    title: "All directions",
    reading: "Dots are the data, larger for more pairs, and the dashed line is their variance. The handles set the " +
      "nugget, and each structure's sill and range.",
    size: [460, 380],
    yLabel: `Semivariance of ${data.formula}`,
  });
  const nuggetPlace = () => [0, Math.min(levelAfter(0), height)];
  handle(axes, "nugget-handle", "Nugget", nuggetPlace, (_, y) => move(model, "nugget", Math.max(y - model.error, 0)));
  model.structures.forEach((structure, number) => {
    const ranges = () => levelsOffAt(structure) * Math.sqrt(structure.ratio);
    // A handle whose structure levels off beyond the plot waits at its edge, beside the others.
    const edge = classes.cutoff * (1 - 0.05 * (model.structures.length - 1 - number));
    const place = () => {
      const reach = structure.range * ranges();
      return [reach > classes.cutoff ? edge : reach, Math.min(levelAfter(number + 1), height)];
    };
    handle(axes, `sill-handle-${number}`, `Sill and range of structure ${number + 1}`, place, (x, y) => {
      if (structure.notation !== "Pow") move(structure, "range", Math.max(x, classes.cutoff / 200) / ranges());
      move(structure, "sill", Math.max(y - levelAfter(number), height / 1000) / risePerSill(structure));
    });
  });
}

function colour(share) {
  const place = Math.min(Math.max(share, 0), 0.9999) * (VIRIDIS.length - 1);
  const [low, high] = VIRIDIS.slice(Math.floor(place));
  return `rgb(${low.map((each, index) => Math.round(each + (place % 1) * (high[index] - each)))})`;
}

function mapPlot() {
  const side = data.map.pairs.length;
  const cell = (2 * data.cutoff) / (side - 1);
  const edge = data.cutoff + cell / 2;
  const top = topFor(dots);
  const margin = 24 + widest(ticks(0, top, 4));
  const axes = plot({
    id: "map",
    kind: "wide",
    title: "Variogram map",
    reading: "The semivariance of each step between two points. A dark streak shows a direction in which values " +
      "persist. The handles turn and narrow each structure's ellipse.",
    size: [460, 380],
    margin,
    across: [-edge, edge],
    up: [-edge, edge],
    xLabel: `East (${data.unit})`,
    yLabel: `North (${data.unit})`,
  });
  const [pixels, tall] = [axes.x(cell) - axes.x(0), axes.y(0) - axes.y(cell)];
  data.map.pairs.forEach((row, down) => row.forEach((pairs, across) => {
    if (!pairs) return;
    const value = data.map.semivariance[down][across];
    const where = { x: axes.x(across * cell - edge), y: axes.y(edge - down * cell), width: pixels + 0.5, height: tall + 0.5 };
    const square = add(axes.inside, "rect", { ...where, fill: colour(value / top) });
    add(square, "title", {}, `${rounded(value)}, from ${pairs} pairs`);
  }));
  for (let step = 0; step < 40; step++) {
    add(axes.svg, "rect", { x: 465 - margin, y: 295 - 6.5 * step, width: 10, height: 7, fill: colour((step + 0.5) / 40) });
  }
  for (const tick of ticks(0, top, 4)) {
    add(axes.svg, "text", { x: 478 - margin, y: 305 - (260 * tick) / top, "font-size": 11 }, label(tick));
  }

  model.structures.forEach((structure, number) => {
    // It shows the shape, and the range as far as that fits. Those that do not fit lie one inside the other.
    const most = data.cutoff * (0.95 - 0.14 * (model.structures.length - 1 - number));
    const length = () => Math.min(Math.max(structure.range * levelsOffAt(structure), (2 + number) * cell), most);
    const end = (turn, share) => {
      const angle = ((structure.azimuth + turn) * Math.PI) / 180;
      return [share * length() * Math.sin(angle), share * length() * Math.cos(angle)];
    };
    const ellipse = add(axes.inside, "polygon", { class: "model" });
    followers.push(() => {
      const points = Array.from({ length: 72 }, (_, step) => {
        const [long, short] = [end(0, Math.cos((step * Math.PI) / 36)), end(90, structure.ratio * Math.sin((step * Math.PI) / 36))];
        return `${axes.x(long[0] + short[0])},${axes.y(long[1] + short[1])}`;
      });
      put(ellipse, { points: points.join(" ") });
    });
    handle(axes, `direction-handle-${number}`, `Direction of structure ${number + 1}`, () => end(0, 1), (x, y) => {
      set(structure, "azimuth", Math.round((Math.atan2(x, y) * 180) / Math.PI + 360) % 360);
    });
    handle(axes, `ratio-handle-${number}`, `Ratio of structure ${number + 1}`, () => end(90, structure.ratio), (x, y) => {
      set(structure, "ratio", Math.min(Math.max(Math.round((100 * Math.hypot(x, y)) / length()), 1), 100) / 100);
    });
  });
}

function histogram() {
  const { counts, edges } = data.histogram;
  const axes = plot({
    id: "histogram",
    kind: data.map ? "whole" : "wide",
    title: "Histogram",
    reading: "Kriging suits values that are not very skewed. If they are, explore again with another transform.",
    size: [460, 260],
    across: [edges[0], edges[edges.length - 1]],
    up: [0, 1.05 * Math.max(...counts)],
    xLabel: data.formula === "z" ? "Value" : data.formula,
    yLabel: "Points",
  });
  counts.forEach((count, index) => {
    const [x, y] = [axes.x(edges[index]), axes.y(count)];
    add(axes.inside, "rect", { class: "dot", x, y, width: axes.x(edges[index + 1]) - x - 1, height: axes.y(0) - y });
  });
}

// The controls.

// A box for a number. One that cannot be used is named, and stays until it is mended or something else sets it.
function numberBox(row, id, title, rule, current, take) {
  const box = add(row, "input", { type: "text", inputmode: "decimal", autocomplete: "off", id });
  let shown;
  box.addEventListener("input", () => {
    const value = typedNumber(box.value);
    const problem = typeof value === "string" ? value : rule[0](value) ? "" : rule[1];
    problems[id] = problem && `${title} ${problem}.`;
    box.setCustomValidity(problem);
    if (!problem) take((shown = value));
    update();
  });
  const follow = () => {
    if (shown === current()) return;
    box.value = shown = current();
    box.setCustomValidity((problems[id] = ""));
  };
  follow();
  return follow;
}

function slider(parent, id, title, owner, name, most, rule = RULES[name]) {
  const row = add(parent, "div", { class: "row" });
  add(row, "label", { for: id }, title);
  const step = name === "azimuth" ? 1 : Number(rounded(most / 1000, 1));
  const bar = add(row, "input", { type: "range", id: `${id}-slider`, "aria-label": title, min: 0, max: most, step });
  bar.addEventListener("input", () => {
    if (rule[0](+bar.value)) move(owner, name, +bar.value);
    update();
  });
  controlFollowers.push(() => (bar.value = name === "azimuth" ? (owner[name] + 360) % 360 : owner[name]));
  controlFollowers.push(numberBox(row, id, title, rule, () => owner[name], (value) => set(owner, name, value)));
}

function lagControls() {
  for (const [name, title] of [["cutoff", "Longest distance"], ["width", "Width"]]) {
    const row = add(document.getElementById("lags"), "div", { class: "row lag" });
    add(row, "label", { for: name }, title);
    numberBox(row, name, title, RULES[name], () => Number(rounded(classes[name])), (value) => {
      classes[name] = value;
      drawPictures();
    });
  }
}

function structureControls(parent, structure, number) {
  const group = add(parent, "fieldset");
  add(group, "legend", {}, `Structure ${number + 1}`);
  const row = add(group, "div", { class: "row" });
  add(row, "label", { for: `family-${number}` }, "Family");
  const family = add(row, "select", { id: `family-${number}` });
  for (const [notation, title] of Object.entries(data.families)) {
    add(family, "option", { value: notation }, title[0].toUpperCase() + title.slice(1));
  }
  family.value = structure.notation;
  family.addEventListener("change", () => {
    // The curve levels off where it did.
    const reach = structure.range * levelsOffAt(structure);
    const rise = structure.sill * risePerSill(structure);
    structure.notation = family.value;
    structure.kappa = family.value === "Pow" ? 1 : structure.kappa || 1;
    move(structure, "range", family.value === "Pow" ? 1 : reach / levelsOffAt(structure));
    move(structure, "sill", rise / risePerSill(structure));
    build();
    document.getElementById(family.id).focus();
  });
  if (model.structures.length > 1) {
    add(row, "button", { type: "button", id: `remove-${number}` }, "Remove").addEventListener("click", () => {
      model.structures.splice(number, 1);
      build();
    });
  }
  const most = Math.max(height / risePerSill(structure), 1.5 * structure.sill);
  if (structure.notation === "Pow") {
    slider(group, `sill-${number}`, "Scale", structure, "sill", most);
    slider(group, `kappa-${number}`, "Exponent", structure, "kappa", 2, RULES.exponent);
  } else {
    const longest = Math.max((2 * data.cutoff) / levelsOffAt(structure), 1.5 * structure.range);
    slider(group, `sill-${number}`, "Partial sill", structure, "sill", most);
    slider(group, `range-${number}`, "Range", structure, "range", longest);
  }
  if (structure.notation === "Mat") slider(group, `kappa-${number}`, "Kappa", structure, "kappa", 5);
  if (data.map) {
    slider(group, `azimuth-${number}`, "Azimuth", structure, "azimuth", 360);
    slider(group, `ratio-${number}`, "Ratio", structure, "ratio", 1);
  }
}

function drawPictures() {
  followers = [];
  dots = data.steps.map(gathered);
  const highest = Math.max(...dots[0].semivariance, data.variance);
  height = 1.25 * Math.max(highest, Math.min(levelAfter(model.structures.length), 2 * highest));
  document.getElementById("pictures").textContent = "";
  overallPlot();
  if (data.map) mapPlot();
  for (const lags of dots.slice(1)) {
    const title = `${DIRECTIONS[lags.azimuth]}, ${lags.azimuth}\u00b0 \u00b1 22.5\u00b0`;
    variogramPlot(lags, { id: `direction-${lags.azimuth}`, title, reading: "", size: [240, 220] });
  }
  histogram();
}

function build() {
  drawPictures();
  controlFollowers = [];
  problems = { cutoff: problems.cutoff, width: problems.width };
  const controls = document.getElementById("structures");
  controls.textContent = "";
  slider(add(controls, "fieldset"), "nugget", "Nugget", model, "nugget", height);
  model.structures.forEach((structure, number) => structureControls(controls, structure, number));
  document.getElementById("add").disabled = model.structures.length >= MOST_STRUCTURES;
  update();
}

// The new structure is small, and levels off further out. The others stay as they are.
document.getElementById("add").addEventListener("click", () => {
  const last = model.structures[model.structures.length - 1];
  const reach = Math.min(1.5 * last.range * levelsOffAt(last), 2 * classes.cutoff);
  const added = { notation: "Exp", azimuth: last.azimuth, ratio: last.ratio, kappa: null };
  move(added, "sill", 0.15 * data.variance);
  move(added, "range", reach / levelsOffAt(added));
  model.structures.push(added);
  build();
});

for (const [id, name] of [["reset", "dots"], ["likelihood", "likelihood"]]) {
  document.getElementById(id).addEventListener("click", () => {
    model = fittedModel(name);
    build();
  });
}

document.getElementById("copy").addEventListener("click", () => {
  document.getElementById("text").select();
  // The clipboard's newer interface is refused to a local file in some browsers.
  const isCopied = document.execCommand("copy");
  document.getElementById("copied").textContent = isCopied ? "Copied." : "It is selected; copy it with your keyboard.";
});

lagControls();
build();
