// Draws a section's chart into an SVG element. Styles are classes, and users' text stays text.

import { figure, levelTicks } from "./chart-scales.js";

const [LEFT, RIGHT, TOP, LANE, AXIS] = [46, 12, 8, 15, 22];
const TICK_ROOM = 105;

function add(parent, name, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// Yields the first and the last index of each run of steps that pass the test.
function* runs(count, test) {
  for (let first = 0; first < count; first++) {
    if (!test(first)) continue;
    let last = first;
    while (last + 1 < count && test(last + 1)) last++;
    yield [first, last];
    first = last;
  }
}

export const stepAt = (trace, time) => Math.floor((time - trace.time_s[0]) / trace.step_s);

// Where the plot lies within the element, across.
export const plotSpan = (svg) => ({ left: LEFT, width: Math.max(svg.clientWidth - LEFT - RIGHT, 50) });

// Returns the legend: a style and a name for each thing that was drawn.
export function draw(svg, { from, to }, data, samples, setup, dates) {
  const { left, width } = plotSpan(svg);
  // Far outside the plot, a browser's coordinates lose their precision.
  const x = (time) => Math.min(Math.max(((time - from) / (to - from)) * width, -1e5), 1e5);
  const lanesTop = svg.clientHeight - AXIS - 2 * LANE;
  const height = samples ? Math.round((lanesTop - TOP) * 0.5) : lanesTop - TOP - 4;
  svg.replaceChildren();
  const axes = add(svg, "g", { transform: `translate(${left})` });
  const plot = add(svg, "svg", { x: left, width, height: svg.clientHeight - AXIS });
  add(plot, "rect", { class: "sheet", y: TOP, width, height });
  for (const [time, label] of dates.ticks(from, to, Math.max(width / TICK_ROOM, 3.2))) {
    add(plot, "line", { class: "rule", x1: x(time), x2: x(time), y1: TOP, y2: "100%" });
    const place = { x: x(time), y: svg.clientHeight - 6, "text-anchor": "middle" };
    if (x(time) < width - 18) add(axes, "text", place, label);
  }
  const legend = new Map();
  const sheet = { plot, axes, x, width, height, lanesTop, legend, setup, from, to };
  if (data) {
    drawLevels(sheet, data);
    drawMarks(sheet, data);
  }
  if (samples) drawSamples(sheet, samples);
  add(plot, "line", { class: "cursor", y1: TOP, y2: "100%", visibility: "hidden" });
  return legend;
}

function band({ plot, x }, style, from, to, y, height, parent = plot) {
  const width = Math.max(x(to) - x(from), 2);
  return add(parent, "rect", { class: style, x: x(from), width, y, height });
}

function levelAxis({ plot, axes }, low, high, top, height) {
  const y = (level) => top + ((high - level) / (high - low)) * height;
  for (const level of levelTicks(low, high, height / 34)) {
    add(plot, "line", { class: "rule", x2: "100%", y1: y(level), y2: y(level) });
    add(axes, "text", { x: -7, y: y(level) + 4, "text-anchor": "end" }, figure(level));
  }
  return y;
}

function drawLevels(sheet, data) {
  const { plot, x, legend, setup } = sheet;
  const { maximum, ...limits } = data.limits;
  const traces = Object.entries(data.traces);
  const known = traces.flatMap(([, t]) => [...t.min, ...t.max]).filter((level) => level !== null);
  const shown = [0, ...known, ...Object.values(limits)];
  // An upper limit that is far away would flatten the trace.
  if (maximum < 1.6 * Math.max(...shown)) shown.push((limits.maximum = maximum));
  const [low, high] = [Math.min(...shown), Math.max(...shown)];
  const y = levelAxis(sheet, low * 1.08, high * 1.08 || (low ? 0 : 1), TOP, sheet.height);

  const own = data.traces[setup.section];
  const isBlank = (step) => own.mean[step] === null && data.trains.mean[step] === null;
  for (const [first, last] of runs(own.time_s.length, isBlank)) {
    const [from, to] = [own.time_s[first], Math.min(own.time_s[last] + own.step_s, data.now_s - 3)];
    if (x(to) - x(from) < 3) continue;
    band(sheet, "box blank", from, to, TOP, sheet.height);
    legend.set("block blank", setup.words.no_data);
  }
  for (const [name, level] of Object.entries(limits)) {
    add(plot, "line", { class: `limit ${name}`, x2: "100%", y1: y(level), y2: y(level) });
    legend.set(name, `${setup.words[name]} ${figure(level)} ${data.unit}`);
  }
  if (data.forecast) drawForecast(sheet, data, y);
  for (const [section, trace] of traces.sort(([, a], [, b]) => (a === own) - (b === own))) {
    const style = trace === own ? "own" : `compare-${setup.neighbours.indexOf(section)}`;
    drawTrace(add(plot, "g", { class: style }), trace, x, y);
  }
}

// The mean as a line, and the extremes as a band around it.
function drawTrace(group, trace, x, y) {
  const { time_s: times, step_s: step } = trace;
  const across = (index, share) => x(times[index] + share * step).toFixed(1);
  const isWide = x(times[0] + step) - x(times[0]) > 5;
  let [line, envelope] = ["", ""];
  for (const [first, last] of runs(times.length, (index) => trace.mean[index] !== null)) {
    const side = (levels) => {
      const points = [];
      for (let index = first; index <= last; index++) {
        const shares = isWide || first === last ? [0, 1] : [0.5];
        points.push(...shares.map((share) => `${across(index, share)} ${y(levels[index]).toFixed(1)}`));
      }
      return points;
    };
    line += `M${side(trace.mean).join("L")}`;
    envelope += `M${[...side(trace.max), ...side(trace.min).reverse()].join("L")}Z`;
  }
  add(group, "path", { class: "spread", d: envelope });
  add(group, "path", { class: "mean", d: line });
}

function drawForecast({ plot, x, legend, setup, to }, { forecast, now_s: now }, y) {
  const start = `M${x(now)} ${y(forecast.level)}`;
  const reach = (time) => `L${x(time)} ${y(forecast.limit)}`;
  // With no latest date, the level may also hold.
  const latest = forecast.latest_s ? reach(forecast.latest_s) : `H${x(to)}V${y(forecast.limit)}`;
  add(plot, "path", { class: "outlook", d: `${start}${reach(forecast.earliest_s)}${latest}Z` });
  add(plot, "path", { class: "limit forecast", d: start + reach(forecast.due_s) });
  legend.set("forecast", setup.words.forecast);
}

function drawMarks(sheet, { trains, alerts, windows, now_s: now }) {
  const { plot, x, lanesTop, legend, setup } = sheet;
  for (const { from_s: from, to_s: to, title } of windows) {
    add(band(sheet, "box maintenance", from, to, TOP, sheet.height), "title", {}, title);
    legend.set("block maintenance", setup.words.maintenance);
  }
  const share = (step) => Math.ceil(5 * Math.sqrt(trains.mean[step] ?? 0)) / 5;
  for (const shade of [0.2, 0.4, 0.6, 0.8, 1]) {
    for (const [first, last] of runs(trains.time_s.length, (step) => share(step) === shade)) {
      const to = trains.time_s[last] + trains.step_s;
      band(sheet, "train", trains.time_s[first], to, lanesTop, LANE - 3).setAttribute("opacity", shade);
      legend.set("block train", setup.words.trains);
    }
  }
  const rank = (alert) => ["silent", "warning", "critical"].indexOf(alert.status);
  for (const alert of [...alerts].sort((a, b) => rank(a) - rank(b))) {
    const [style, start] = [`alert ${alert.status}`, x(alert.from_s)];
    add(plot, "line", { class: style, x1: start, x2: start, y1: TOP, y2: lanesTop + LANE });
    const link = add(plot, "a", { href: setup.alerts + alert.id });
    band(sheet, style, alert.from_s, alert.to_s ?? now, lanesTop + LANE, LANE - 3, link);
    add(link, "title", {}, alert.title);
    legend.set(`block ${alert.status}`, setup.words[alert.status]);
  }
}

// The recorder's own samples, as the extremes within each pixel.
function drawSamples(sheet, { start, rate, values }) {
  const { plot, width, height, from, to, legend, setup } = sheet;
  const [top, room] = [TOP + height + 12, sheet.lanesTop - TOP - height - 16];
  const peak = values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0) * 1.1 || 1;
  add(plot, "rect", { class: "sheet", y: top, width, height: room });
  const y = levelAxis(sheet, -peak, peak, top, room);
  const index = (pixel) => Math.max(0, Math.round((from + ((to - from) * pixel) / width - start) * rate));
  let path = "";
  for (let pixel = 0; pixel < width; pixel++) {
    const part = values.subarray(index(pixel), index(pixel + 1) + Math.sign(index(pixel + 1)));
    const [low, high] = [Math.min(...part), Math.max(...part)];
    if (low <= high) path += `M${pixel + 0.5} ${(y(low) + 0.5).toFixed(1)}V${(y(high) - 0.5).toFixed(1)}`;
  }
  add(plot, "path", { class: "samples", d: path });
  legend.set("block samples", setup.words.waveform);
}
