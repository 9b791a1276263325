// The account page: the answers that are shown only once.

import { busy } from "./actions.js";
import { delegate, find, untilClosed } from "./dom.js";
import { enrol, showRecoveryCodes } from "./enrol.js";
import { refresh } from "./live.js";

/** @param {Event} event */
const answerOf = (event) => /** @type {CustomEvent} */ (event).detail;

/** @param {string} token */
function showToken(token) {
  const dialog = find(document, "#token-made", HTMLDialogElement);
  /** @param {string} text */
  const fill = (text) => {
    find(dialog, "#token-secret").textContent = text;
    find(dialog, "[data-copy]").dataset.copy = text;
  };
  fill(token);
  untilClosed(dialog).then(() => fill(""));
}

/** @param {HTMLElement} page */
export function mount(page) {
  delegate(page, "click", "#begin-enrolment", (button) => busy(button, () => enrol().then(refresh)));
  delegate(page, "api-done", "#renew-codes", (_, event) => showRecoveryCodes(answerOf(event).recovery_codes));
  delegate(page, "api-done", "#new-token form", (form, event) => {
    form.closest("dialog")?.close();
    /** @type {HTMLFormElement} */ (form).reset();
    showToken(answerOf(event).token);
  });
}
