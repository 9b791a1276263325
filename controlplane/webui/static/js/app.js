// The one script that every page loads.

import { startActions } from "./actions.js";
import { startControls } from "./controls.js";
import { find } from "./dom.js";
import { startLive } from "./live.js";
import { mountModules } from "./modules.js";
import { localiseTimes, startClocks } from "./time.js";

/** The page stays, since it may hold unsaved work, and offers the way back to itself. */
function showSignedOut() {
  const banner = find(document, "#signed-out");
  find(banner, "a", HTMLAnchorElement).search =
    `?next=${encodeURIComponent(location.pathname + location.search)}`;
  banner.hidden = false;
}

/** Mounts the page's modules. A button that is pressed before they have loaded acts once they have. */
async function mountAndReplay() {
  /** @type {HTMLElement | undefined} */
  let pressed;
  /** @param {Event} event */
  const hold = (event) => {
    const button = event.target instanceof Element && event.target.closest("main button");
    if (!(button instanceof HTMLElement)) return;
    event.preventDefault();
    event.stopPropagation();
    pressed = button;
  };
  addEventListener("click", hold, true);
  await mountModules().finally(() => removeEventListener("click", hold, true));
  pressed?.click();
}

// A page that the Back button revives has dead streams and old content.
addEventListener("pageshow", (event) => event.persisted && location.reload());

localiseTimes(document);
startClocks();
startControls();
startActions();
if (document.body.dataset.user) {
  document.addEventListener("signed-out", showSignedOut);
  startLive();
}
await mountAndReplay();
document.documentElement.dataset.ready = "";
