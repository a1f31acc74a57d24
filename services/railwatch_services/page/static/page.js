// Keeps the page fresh, and sends the crews' actions. The server does all the drawing.

const REFRESH_MS = 2000;
const TIMEOUT_MS = 8000;

// Changes only what differs, so that focus, selection and scrolling survive a refresh.
function patch(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  const alike =
    shown instanceof Element &&
    shown.nodeName === fresh.nodeName &&
    shown.childNodes.length === fresh.childNodes.length;
  if (!alike) return shown.replaceWith(fresh.cloneNode(true));
  for (const name of shown.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  fresh.childNodes.forEach((child, index) => patch(shown.childNodes[index], child));
}

let refreshedAt = Date.now();

async function refresh() {
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const fresh = page.getElementById("live");
    if (!fresh) throw new Error(`the service answered ${response.status}`);
    patch(document.getElementById("live"), fresh);
    refreshedAt = Date.now();
    document.body.classList.remove("stale");
  } catch {
    document.body.classList.add("stale");
  }
}

async function keepFresh() {
  if (!document.hidden) await refresh();
  setTimeout(keepFresh, REFRESH_MS);
}

function openDialog(button) {
  const dialog = document.getElementById(button.dataset.dialog);
  const form = dialog.querySelector("form");
  form.reset();
  form.dataset.url = button.dataset.url;
  form.querySelector(".subject").textContent = button.dataset.subject;
  form.querySelector(".error").textContent = "";
  for (const input of form.querySelectorAll("[name=by], [name=token]")) {
    input.value = sessionStorage.getItem(input.name) ?? "";
  }
  dialog.showModal();
}

// Returns why the action failed, or nothing.
async function send(form) {
  const filled = [...new FormData(form)].filter(([, value]) => value !== "");
  const { token, ...fields } = Object.fromEntries(filled);
  if (fields.hours) fields.hours = Number(fields.hours);
  try {
    const response = await fetch(form.dataset.url, {
      method: form.dataset.method,
      // A header takes only ASCII, and a token typed in another alphabet is simply wrong.
      headers: { Authorization: `Bearer ${token.replace(/[^ -~]/g, "?")}` },
      body: JSON.stringify(fields),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (response.status === 401) return form.dataset.wrongToken;
    if (!response.ok) return (await response.json()).error;
  } catch {
    return form.dataset.notSent;
  }
  sessionStorage.setItem("token", token);
  if (fields.by) sessionStorage.setItem("by", fields.by);
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-dialog]")) openDialog(target);
  if (target.matches("[data-cancel]")) target.closest("dialog").close();
});

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const confirm = form.querySelector(".primary");
  confirm.disabled = true;
  const failure = await send(form);
  confirm.disabled = false;
  form.querySelector(".error").textContent = failure ?? "";
  if (failure) return;
  form.closest("dialog").close();
  await refresh();
});

// A phone that wakes must not show its old picture as live.
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  if (Date.now() - refreshedAt > TIMEOUT_MS) document.body.classList.add("stale");
  refresh();
});

setTimeout(keepFresh, REFRESH_MS);
