// Keeps a page current. An element with an id and data-live="run pause" is rendered again by the server
// when /api/events reports one of those kinds; data-live-run="ID" narrows that to one run. An empty
// data-live is refreshed only along with others, or after an action.

import { request } from "./api.js";
import { find, findAll } from "./dom.js";
import { mountModules } from "./modules.js";
import { morph } from "./morph.js";
import { subscribe } from "./sse.js";
import { localiseTimes } from "./time.js";

const PAUSE_MS = 750;

let stale = false;
let catchingUp = false;
let newest = 0;

/** Fetches this page again and updates its live regions. */
export async function refresh() {
  const turn = ++newest;
  const headers = { "X-Runtower-Version": document.body.dataset.version ?? "" };
  const response = await request("GET", location.pathname + location.search, { background: true, headers });
  const html = await response.text();
  if (turn !== newest || response.status === 204) return;
  const page = new DOMParser().parseFromString(html, "text/html");
  localiseTimes(page);
  document.title = page.title;
  document.body.dataset.version = page.body.dataset.version ?? "";
  for (const region of findAll(document, "[data-live]")) {
    const next = page.getElementById(region.id);
    if (next) morph(region, next);
  }
  mountModules();
}

/** Refreshes at once, then at most once per pause however many events come, and never while hidden. */
async function catchUp() {
  if (catchingUp) return;
  catchingUp = true;
  while (stale && !document.hidden) {
    stale = false;
    const failed = await refresh().then(
      () => false,
      () => true,
    );
    find(document, "#stale").hidden = !failed;
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
  catchingUp = false;
}

function invalidate() {
  stale = true;
  catchUp();
}

/**
 * @param {string} kind
 * @param {{run_id?: string}} data
 */
function concernsPage(kind, data) {
  return findAll(document, `[data-live~="${CSS.escape(kind)}"]`).some(
    ({ dataset }) => !dataset.liveRun || !data.run_id || dataset.liveRun === data.run_id,
  );
}

/** Follows /api/events. Each event is also dispatched on the document as "live-KIND". */
export function startLive() {
  document.addEventListener("visibilitychange", catchUp);
  subscribe({
    url: () => "/api/events",
    onEvent(kind, data) {
      document.dispatchEvent(new CustomEvent(`live-${kind}`, { detail: data }));
      if (concernsPage(kind, data)) invalidate();
    },
    onConnection(connected) {
      find(document, "#offline").hidden = connected;
      // Whatever happened between the rendering and this moment came with no event.
      if (connected && document.querySelector('[data-live]:not([data-live=""])')) invalidate();
    },
  });
}
