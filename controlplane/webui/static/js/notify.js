// Telling the user what happened, and asking before something that cannot be undone.

import { ApiError } from "./api.js";
import { find, h, icon, showOnce } from "./dom.js";

const TOAST_MS = 5000;

/**
 * Gives a message its capital, unless it starts with the name of a file or a key.
 * @param {string} text
 */
function sentence(text) {
  return /^\S*[./_]/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * Builds a banner that says what went wrong, with the reason code and the request id.
 * @param {unknown} error
 */
export function errorBanner(error) {
  const message = error instanceof Error ? error.message : `${error}`;
  const about =
    error instanceof ApiError ? [error.reason, error.requestId && `request ${error.requestId}`] : [];
  return h(
    "div",
    { class: "banner is-failed", role: "alert", "data-error": error instanceof ApiError ? error.reason : "" },
    icon("failed"),
    h("div", {}, sentence(message), h("small", {}, about.filter(Boolean).join(" · "))),
  );
}

/**
 * Shows an error at the top of a form, or else in a corner until it is dismissed.
 * @param {unknown} error
 * @param {Element | null} [form]
 */
export function showError(error, form) {
  clearError(form);
  const banner = errorBanner(error);
  if (form) {
    const heading = form.querySelector(":scope > h1, :scope > h2");
    if (heading) heading.after(banner);
    else form.prepend(banner);
    banner.scrollIntoView({ block: "nearest" });
    return;
  }
  const dismiss = h("button", { class: "button small quiet", "aria-label": "Dismiss" }, icon("close"));
  dismiss.addEventListener("click", () => banner.remove());
  banner.append(dismiss);
  find(document, "#toasts").append(banner);
}

/**
 * Removes what showError put in the same place.
 * @param {Element | null} [form]
 */
export function clearError(form) {
  (form ?? find(document, "#toasts")).querySelector("[data-error]")?.remove();
}

/**
 * Briefly confirms that something worked.
 * @param {string} text
 */
export function toast(text) {
  const banner = h("div", { class: "banner is-success" }, icon("success"), h("div", {}, text));
  find(document, "#toasts").append(banner);
  setTimeout(() => banner.remove(), TOAST_MS);
}

/**
 * Asks a question in a modal dialog. The focus starts on the safe answer.
 * @param {{title: string, text?: string | Node, label?: string, danger?: boolean}} question
 * @returns {Promise<boolean>}
 */
export async function ask({ title, text, label = "Confirm", danger = false }) {
  const dialog = h(
    "dialog",
    { id: "confirm", "aria-labelledby": "confirm-title" },
    h(
      "form",
      { method: "dialog", class: "stack" },
      h("h2", { id: "confirm-title" }, title),
      text && h("div", { class: "break" }, text),
      h(
        "div",
        { class: "dialog-foot" },
        h("button", { class: "button", value: "no", autofocus: true }, "Go back"),
        h("button", { class: `button primary ${danger ? "danger" : ""}`, value: "yes" }, label),
      ),
    ),
  );
  await showOnce(dialog);
  return dialog.returnValue === "yes";
}
