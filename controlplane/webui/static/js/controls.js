// The small behaviours that any template can ask for:
//
//   data-dialog="ID"   opens that dialog, which gets an "opened" event whose detail is the button
//   data-close         closes the dialog around it
//   data-copy="TEXT"   copies the text
//   form.filters       a GET form that leaves empty fields out of the URL and sends times in UTC
//   details.menu       closes on Escape and on any click

import { delegate, find, findAll } from "./dom.js";
import { clearError, showError, toast } from "./notify.js";

const THEMES = ["system", "light", "dark"];
const YEAR_SECONDS = 365 * 86400;

/** @param {HTMLElement} button */
function openDialog(button) {
  const dialog = find(document, `#${button.dataset.dialog}`, HTMLDialogElement);
  clearError(dialog);
  dialog.showModal();
  dialog.dispatchEvent(new CustomEvent("opened", { detail: button }));
}

/**
 * @param {HTMLElement} form
 * @param {Event} event
 */
function applyFilters(form, event) {
  if (!(form instanceof HTMLFormElement)) return;
  event.preventDefault();
  const query = new URLSearchParams();
  for (const [name, value] of new FormData(form)) {
    if (typeof value !== "string" || value.trim() === "") continue;
    const isTime = form.querySelector(`[name="${name}"][type="datetime-local"]`);
    query.append(name, isTime ? new Date(value).toISOString().replace(".000", "") : value.trim());
  }
  location.assign((form.getAttribute("action") ?? location.pathname) + (query.size ? `?${query}` : ""));
}

/** A choice applies at once, unless it is made by keyboard, where each arrow key is a change. */
function applyChoices() {
  let byKeyboard = false;
  for (const type of ["keydown", "pointerdown"])
    delegate(document, type, "form.filters select", () => {
      byKeyboard = type === "keydown";
    });
  delegate(
    document,
    "change",
    "form.filters select",
    (select) => byKeyboard || select.closest("form")?.requestSubmit(),
  );
}

/** @param {HTMLElement} button */
function nextTheme(button) {
  const root = document.documentElement;
  const theme = THEMES[(THEMES.indexOf(root.dataset.theme ?? "") + 1) % THEMES.length];
  root.dataset.theme = theme;
  find(button, "span").textContent = `Theme: ${theme}`;
  // A cookie, so that the server renders the next page in this theme and it does not flash.
  // biome-ignore lint/suspicious/noDocumentCookie: not every supported browser has the Cookie Store API
  document.cookie = `runtower_theme=${theme}; Path=/; Max-Age=${YEAR_SECONDS}; Secure; SameSite=Lax`;
}

/** @param {Event} event */
function closeMenus(event) {
  for (const menu of findAll(document, "details.menu[open]")) {
    const summary = find(menu, "summary");
    if (event.type === "click" && event.composedPath().includes(summary)) continue;
    if (menu.contains(document.activeElement)) summary.focus();
    menu.removeAttribute("open");
  }
}

/** Makes the controls of the page work. */
export function startControls() {
  document.addEventListener("click", closeMenus, { capture: true });
  document.addEventListener("keydown", (event) => event.key === "Escape" && closeMenus(event));
  delegate(document, "click", "[data-dialog]", openDialog);
  delegate(document, "click", "[data-close]", (button) => button.closest("dialog")?.close());
  delegate(document, "click", "#theme", nextTheme);
  delegate(document, "submit", "form.filters", applyFilters);
  applyChoices();
  delegate(document, "click", "[data-copy]", (button) => {
    navigator.clipboard.writeText(button.dataset.copy ?? "").then(() => toast("Copied."), showError);
  });
}
