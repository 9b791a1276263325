// Some things change with no event: a window slides on, a run becomes stuck, an inventory is edited.

import { refresh } from "./live.js";

const EVERY_MS = 15_000;

/** Refreshes the page now and then, while it is on screen. */
export function mount() {
  setInterval(() => {
    // The frame's own banners say when the connection or the login is lost.
    if (!document.hidden) refresh().catch(() => {});
  }, EVERY_MS);
}
