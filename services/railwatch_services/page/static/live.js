// Keeps the page fresh, and never lets an old picture pass for the present.

export const TIMEOUT_MS = 8000;
const REFRESH_MS = 2000;
// The past and the refusals do not change by themselves.
const isStill = "still" in document.body.dataset;

// Changes only what differs, so that focus, selection, scrolling and open folds survive.
function patch(shown, fresh) {
  if (shown.nodeName === "DETAILS" && fresh.nodeName === "DETAILS") fresh.open = shown.open;
  if (shown.isEqualNode(fresh)) return;
  if (!(shown instanceof Element) || shown.nodeName !== fresh.nodeName) {
    return shown.replaceWith(fresh.cloneNode(true));
  }
  if (shown.nodeName === "INPUT" && shown.defaultValue !== fresh.defaultValue) {
    shown.value = fresh.defaultValue;
  }
  for (const name of shown.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  fresh.childNodes.forEach((child, index) => {
    const here = shown.childNodes[index] ?? null;
    const same = child.id ? shown.children.namedItem(child.id) : here?.id ? null : here;
    if (!same) return shown.insertBefore(child.cloneNode(true), here);
    if (same !== here) shown.insertBefore(same, here);
    patch(same, child);
  });
  while (shown.childNodes.length > fresh.childNodes.length) shown.lastChild.remove();
}

let latest = 0;
let refreshedAt = Date.now();

const markStale = (isStale) => document.body.classList.toggle("stale", isStale);

// Returns the answer's status, or nothing if there was none.
export async function refresh() {
  const number = ++latest;
  let response, page;
  try {
    response = await fetch(location.href, {
      headers: { "X-Railwatch-Refresh": "1" },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    page = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    return markStale(true);
  }
  if (number !== latest) return;
  // The session is over, and the page that comes instead asks for a login.
  if (response.status === 401 && page.getElementById("clock")) return location.reload();
  const parts = [...document.querySelectorAll("[data-live]")];
  const isWhole = response.ok && parts.every((part) => page.getElementById(part.id));
  markStale(!isWhole);
  if (isWhole) {
    for (const part of parts) patch(part, page.getElementById(part.id));
    document.title = page.title;
    refreshedAt = Date.now();
    settleAddress();
  }
  return response.status;
}

// A view such as "a moment ago" gets the address that will show the same tomorrow.
function settleAddress() {
  const address = document.querySelector("[data-address]")?.dataset.address;
  if (address) history.replaceState(null, "", address + location.hash);
}

let shownQuery;

// Shows another filter or page of this view, without moving on the screen.
export async function go(address) {
  const url = new URL(address, location.href);
  url.hash = location.hash;
  history.pushState(null, "", url);
  shownQuery = location.search;
  const status = await refresh();
  if (status >= 400 && status < 500) location.reload();
}

async function keepFresh() {
  if (!document.hidden) await refresh();
  setTimeout(keepFresh, REFRESH_MS);
}

function wake() {
  if (Date.now() - refreshedAt > TIMEOUT_MS) markStale(true);
  refresh();
}

settleAddress();
shownQuery = location.search;
addEventListener("popstate", () => {
  if (location.search !== shownQuery) refresh();
  shownQuery = location.search;
});

if (!isStill) {
  // A browser may keep the page as it was left, and bring it back with Back.
  addEventListener("pagehide", ({ persisted }) => persisted && markStale(true));
  addEventListener("pageshow", ({ persisted }) => persisted && wake());
  document.addEventListener("visibilitychange", () => document.hidden || wake());
  setTimeout(keepFresh, REFRESH_MS);
}
