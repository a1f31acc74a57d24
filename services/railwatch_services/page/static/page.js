// Follows links within a view, and sends the crews' actions. The server does the drawing.

import { TIMEOUT_MS, go, refresh } from "./live.js";

function openDialog(button) {
  const dialog = document.getElementById(button.dataset.dialog);
  if (!dialog) return location.reload();
  const form = dialog.querySelector("form");
  form.reset();
  form.dataset.url = button.dataset.url;
  form.querySelector(".subject").textContent = button.dataset.subject ?? "";
  form.querySelector(".error").textContent = "";
  const remembered = { by: sessionStorage.getItem("by"), token: sessionStorage.getItem("token") };
  const values = { ...remembered, ...JSON.parse(button.dataset.values ?? "{}") };
  for (const field of form.elements) field.value = values[field.name] ?? field.value;
  button.closest("details")?.removeAttribute("open");
  dialog.showModal();
}

// A save that got no answer may have been applied. Sent again, it carries the same key.
const unanswered = new Map();

function keyOf(save) {
  const digits = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
  if (!unanswered.has(save)) unanswered.set(save, digits());
  return unanswered.get(save);
}

// Returns why the action failed, or nothing.
async function send(form) {
  const filled = [...new FormData(form)].filter(([, value]) => value !== "");
  const { token, ...fields } = Object.fromEntries(filled);
  if (fields.hours) fields.hours = Number(fields.hours);
  const body = JSON.stringify(fields);
  const save = form.dataset.url + body;
  const headers = { "Content-Type": "application/json", "Idempotency-Key": keyOf(save) };
  // A header takes only ASCII, and a token typed in another alphabet is simply wrong.
  if (token) headers.Authorization = `Bearer ${token.replace(/[^ -~]/g, "?")}`;
  try {
    const { method, url } = form.dataset;
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const response = await fetch(url, { method, headers, body, signal });
    const { error } = await response.json();
    if (!response.ok) return `${error[0].toUpperCase()}${error.slice(1)}.`;
  } catch {
    return document.body.dataset.notSent;
  }
  unanswered.delete(save);
  if (token) sessionStorage.setItem("token", token);
  if (fields.by) sessionStorage.setItem("by", fields.by);
}

async function save(form) {
  const confirm = form.querySelector(".primary");
  confirm.disabled = true;
  const failure = await send(form);
  confirm.disabled = false;
  form.querySelector(".error").textContent = failure ?? "";
  if (failure) return;
  if ("reloads" in form.dataset) return location.reload();
  form.closest("dialog").close();
  await refresh();
}

function pickMoment(graph, clientX) {
  const { left, width } = graph.getBoundingClientRect();
  const [from, to] = [Number(graph.dataset.from), Number(graph.dataset.to)];
  const url = new URL(graph.dataset.pick, location.href);
  url.searchParams.set("at", Math.round(from + ((to - from) * (clientX - left)) / width));
  go(url);
}

// The chart's view is in the address's fragment. A link may keep all of it, or the parts it names.
function carryView(link) {
  const kept = link.dataset.sameView.split(" ").filter(Boolean);
  const view = [...new URLSearchParams(location.hash.slice(1))];
  const parts = new URLSearchParams(view.filter(([name]) => kept.includes(name)));
  link.hash = kept.length ? parts : location.hash;
}

document.addEventListener("click", (event) => {
  const hit = (selector) => event.target.closest(selector);
  if (hit("[data-dialog]")) openDialog(hit("[data-dialog]"));
  if (hit("[data-cancel]")) hit("dialog")?.close();
  if (hit("[data-pick]")) pickMoment(hit("[data-pick]"), event.clientX);
  if (hit("[data-same-view]")) carryView(hit("[data-same-view]"));
  if (hit("a[data-stay]") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    go(hit("a[data-stay]").href);
  }
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  if (!("stay" in form.dataset)) return save(form);
  const filled = [...new FormData(form)].filter(([, value]) => value !== "");
  go(`?${new URLSearchParams(filled)}`);
});
