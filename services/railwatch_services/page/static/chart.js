// A section's chart. What it shows is kept in the address's fragment, so that it can be shared.

import { draw, plotSpan, stepAt } from "./chart-drawing.js";
import { follow } from "./chart-gestures.js";
import { calendar, figure } from "./chart-scales.js";
import { TIMEOUT_MS } from "./live.js";

const DAY = 86400;
const [SHORTEST, USUAL, LONGEST] = [1, 3600, 10 * 366 * DAY];
// Over this long the samples are drawn too, and over this long they are offered as a file.
const [SAMPLES_DRAWN, SAMPLES_OFFERED] = [8, 600];
const [SETTLE_MS, REFRESH_MS] = [150, 2000];

const panel = document.getElementById("chart");
const part = (selector) => panel.querySelector(selector);
const svg = part(".chart");
const [channelField, valueField] = [part("[name=channel]"), part("[name=value]")];
const boxes = [...panel.querySelectorAll("[name=compare]")];
const setup = { ...JSON.parse(panel.dataset.setup), neighbours: boxes.map((box) => box.value) };
const dates = calendar(setup.zone);

// With no `to`, the view keeps up with the present.
let view = { span: USUAL, to: null };
let [data, samples, loadedAt, loading, timer] = [null, null, 0, null, 0];
let clockOffset = setup.now_s - Date.now() / 1000;
const now = () => Date.now() / 1000 + clockOffset;

function bounds() {
  const ahead = data?.forecast && view.span > 14 * DAY ? 0.3 : 0.01;
  const to = view.to ?? now() + ahead * view.span;
  return { from: Math.max(to - view.span, 0), to };
}

function choice() {
  const chosen = [["channel", channelField.value], ["value", valueField.value]];
  const compared = boxes.filter((box) => box.checked).map((box) => ["compare", box.value]);
  return [...chosen.filter(([, value]) => value), ...compared];
}

function address(base, ...pairs) {
  const url = new URL(base, location.href);
  for (const [name, value] of pairs) url.searchParams.append(name, value);
  return url;
}

const rounded = (time) => Number(time.toFixed(view.span < 600 ? 2 : 0));
const times = ({ from, to } = bounds()) => [["from", rounded(from)], ["to", rounded(to)]];
const samplesAddress = () => address(setup.samples, ["channel", channelField.value], ...times());

function offerValues(chosen) {
  const labels = Object.entries(setup.labels[channelField.value]);
  const options = [["", setup.words.usual], ...labels].map(([name, label]) => new Option(label, name));
  valueField.replaceChildren(...options);
  valueField.value = labels.some(([name]) => name === chosen) ? chosen : "";
}

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const [from, to, span] = ["from", "to", "span"].map((name) => Number(given.get(name)));
  if (to > from && from > 0) setView(to - from, to);
  else if (span > 0) setView(span, null);
  const channel = given.get("channel");
  channelField.value = Object.hasOwn(setup.labels, channel) ? channel : setup.channel;
  offerValues(given.get("value"));
  for (const box of boxes) box.checked = given.getAll("compare").includes(box.value);
}

function writeAddress() {
  const when = view.to === null ? [["span", Math.round(view.span)]] : times();
  history.replaceState(null, "", `#${new URLSearchParams([...when, ...choice()])}`);
}

function setView(span, to) {
  view.span = Math.min(Math.max(span, SHORTEST), LONGEST);
  view.to = to === null ? null : Math.min(Math.max(to, view.span), now() + 366 * DAY);
}

function change(scale, around, shift) {
  const { to } = bounds();
  const held = to - (1 - around) * view.span;
  setView(view.span * scale, to);
  setView(view.span, held + (1 - around + shift) * view.span);
  changed();
}

function changed() {
  show();
  clearTimeout(timer);
  timer = setTimeout(() => (writeAddress(), load()), SETTLE_MS);
}

function show() {
  const { from, to } = bounds();
  const legend = draw(svg, { from, to }, data, view.span <= SAMPLES_DRAWN && samples, setup, dates);
  const own = data ? [["own", [data.label, data.unit].filter(Boolean).join(", ")]] : [];
  const item = ([className, textContent]) =>
    Object.assign(document.createElement("li"), { className, textContent });
  part("[data-legend]").replaceChildren(...[...own, ...legend].map(item));
  part("[data-range]").textContent = dates.range(from, to);
  const middle = Math.round(Math.min(view.to === null ? now() : (from + to) / 2, now()));
  part("[data-moment]").href = address(setup.moment, ["at", middle]);
  part("[data-samples]").href = samplesAddress();
  part("[data-samples]").hidden = view.span > SAMPLES_OFFERED;
  for (const button of panel.querySelectorAll("[data-span]")) {
    button.ariaCurrent = view.to === null && Number(button.dataset.span) === view.span ? "true" : null;
  }
  point(pointed);
}

let pointed = null;

// Says in words what is under the pointer.
function point(place) {
  pointed = place !== null && place >= 0 && place <= 1 ? place : null;
  const cursor = svg.querySelector(".cursor");
  cursor.setAttribute("visibility", pointed === null ? "hidden" : "visible");
  part("[data-readout]").textContent = "";
  if (pointed === null || !data) return;
  cursor.setAttribute("transform", `translate(${pointed * plotSpan(svg).width})`);
  const { from, to } = bounds();
  const time = from + pointed * (to - from);
  const levels = Object.entries(data.traces).map(([section, trace]) => {
    const [low, mean, high] = [trace.min, trace.mean, trace.max].map((side) => side[stepAt(trace, time)]);
    if (typeof mean !== "number") return `${section}: –`;
    const spread = figure(low) === figure(high) ? "" : ` (${figure(low)}…${figure(high)})`;
    return `${section}: ${figure(mean)} ${data.unit}${spread}`;
  });
  const marks = [...data.alerts, ...data.windows]
    .filter((mark) => mark.from_s <= time && time <= (mark.to_s ?? now()))
    .map((mark) => mark.title);
  if (data.trains.mean[stepAt(data.trains, time)] === 1) marks.unshift(setup.words.occupied);
  const said = [dates.moment(time, view.span / 100), ...levels, ...marks];
  part("[data-readout]").textContent = said.join(" · ");
}

async function ask(url, signal) {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response;
}

// Returns the first input of a WAV file of floats.
async function readSamples(response) {
  const bytes = await response.arrayBuffer();
  const file = new DataView(bytes);
  const chunks = {};
  for (let at = 12; at + 8 <= bytes.byteLength; at += 8 + file.getUint32(at + 4, true)) {
    chunks[String.fromCharCode(...new Uint8Array(bytes, at, 4))] = at + 8;
  }
  const inputs = file.getUint16(chunks["fmt "] + 2, true);
  const values = new Float32Array(bytes.slice(chunks.data)).filter((_, n) => n % inputs === 0);
  const rate = file.getUint32(chunks["fmt "] + 4, true);
  return { start: Number(response.headers.get("X-Start-S")), rate, values };
}

async function load() {
  loading?.abort();
  const mine = (loading = new AbortController());
  const timeout = setTimeout(() => mine.abort(), TIMEOUT_MS);
  const points = Math.min(Math.round(plotSpan(svg).width / 1.5), 1000);
  let notice = setup.words.failed;
  try {
    const url = address(setup.data, ...times(), ["points", points], ...choice());
    data = await (await ask(url, mine.signal)).json();
    clockOffset = data.now_s - Date.now() / 1000;
    notice = data.has_more_alerts ? setup.words.more_alerts : "";
    if (view.span <= SAMPLES_DRAWN) {
      show();
      samples = await ask(samplesAddress(), mine.signal).then(readSamples, () => null);
      if (!samples) notice = setup.words.no_samples;
    }
  } catch {
    // The notice says so, unless a newer request has taken over.
  }
  clearTimeout(timeout);
  if (mine !== loading) return;
  [loading, loadedAt] = [null, Date.now()];
  part(".error").textContent = notice;
  panel.dataset.loaded = location.hash;
  show();
}

panel.addEventListener("click", ({ target }) => {
  const { span, zoom, move } = target.dataset;
  if (zoom && view.to === null) setView(view.span * zoom, null);
  else if (zoom || move) return change(Number(zoom ?? 1), 0.5, Number(move ?? 0));
  else if (span) setView(Number(span), null);
  else return;
  changed();
});
panel.addEventListener("change", ({ target }) => {
  if (target === channelField) offerValues("");
  if (!boxes.includes(target)) data = samples = null;
  changed();
});
addEventListener("hashchange", () => {
  if (!location.hash.includes("=")) return;
  readAddress();
  changed();
  panel.scrollIntoView({ block: "nearest" });
});
// A longer view moves by a pixel less often.
setInterval(() => {
  const isDue = Date.now() - loadedAt >= Math.min(view.span, 60_000);
  const hasFailed = part(".error").textContent === setup.words.failed;
  const wants = bounds().to > loadedAt / 1000 + clockOffset - 10 || hasFailed;
  if (isDue && wants && !loading && !document.hidden) load();
}, REFRESH_MS);

readAddress();
follow(svg, change, point);
new ResizeObserver(show).observe(svg);
load();
