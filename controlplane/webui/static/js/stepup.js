// Asking for a second factor in the middle of an action, which then carries on.

import { api } from "./api.js";
import { askForCode, codeField } from "./codedialog.js";
import { h } from "./dom.js";

/** @type {Promise<boolean> | undefined} */
let asking;

/**
 * Asks for a second-factor code, and reports whether the refused request should be sent again.
 * Requests that are refused together, as in a bulk action, share one dialog.
 * @returns {Promise<boolean>}
 */
export function stepUp() {
  asking ??= ask().finally(() => {
    asking = undefined;
  });
  return asking;
}

async function ask() {
  const { mfa } = await api("GET", "/api/auth/session");
  if (!mfa.enrolled) {
    const { enrol } = await import("./enrol.js");
    return enrol("This action needs one.");
  }
  const answer = await askForCode(
    {
      id: "step-up",
      title: "Confirm that it is you",
      label: "Continue",
      submit: (code) => api("POST", "/api/auth/step-up", { body: { code } }),
    },
    h("p", {}, "This action needs your second factor. You will not be asked again for five minutes."),
    codeField("Six digits from your authenticator app, or a recovery code."),
  );
  return Boolean(answer);
}
