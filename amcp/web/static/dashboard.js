// Keeps the parts of a page that are marked data-live up to date. Every page also works without this.

const SHORTEST_PAUSE = 1500;
const timeFormat = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time[datetime]")) {
    time.textContent = timeFormat.format(new Date(time.dateTime));
  }
}

// Changes only what differs, so that the focus, a selection and opened details stay as they are.
function update(shown, fresh) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of shown.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (name !== "open" && shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  const wanted = [...fresh.childNodes];
  const ids = new Set(wanted.map((node) => node.id));
  for (const child of [...shown.children]) {
    if (child.id && !ids.has(child.id)) child.remove();
  }
  let next = shown.firstChild;
  for (const node of wanted) {
    let match = next;
    while (match && (match.nodeName !== node.nodeName || match.id !== node.id)) {
      match = node.id || !match.id ? match.nextSibling : null;
    }
    if (!match) {
      shown.insertBefore(node, next);
      continue;
    }
    removeBetween(next, match);
    update(match, node);
    next = match.nextSibling;
  }
  removeBetween(next, null);
}

function removeBetween(first, end) {
  while (first !== end) {
    const after = first.nextSibling;
    first.remove();
    first = after;
  }
}

async function refresh() {
  const reply = await fetch(location.href, { headers: { "X-Refresh": "1" } });
  if (reply.redirected) return location.reload(); // the session has ended
  if (!reply.ok) throw new Error(reply.statusText);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  showLocalTimes(page);
  for (const shown of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(shown.id);
    if (fresh) update(shown, fresh);
  }
}

async function keepFresh() {
  let pause = SHORTEST_PAUSE / 3;
  while (document.querySelector("[data-live]")) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (document.hidden) continue;
    const began = performance.now();
    const answered = await refresh().then(() => true, () => false);
    document.getElementById("offline").hidden = answered;
    // A page that is slow to make is asked for less often, so that watching never slows the work.
    pause = Math.min(Math.max(SHORTEST_PAUSE, 10 * (performance.now() - began)), 30000);
  }
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  const question = event.submitter?.dataset.confirm ?? form.dataset.confirm;
  // A double click must not start a transfer twice.
  if (form.ariaBusy || (question && !confirm(question))) event.preventDefault();
  else if (form.method === "post") form.ariaBusy = "true";
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-busy]");
  if (link && !event.ctrlKey && !event.metaKey) {
    link.ariaBusy = "true";
    link.textContent = link.dataset.busy;
  }
});

addEventListener("pageshow", (event) => event.persisted && location.reload());

showLocalTimes(document);
keepFresh();
