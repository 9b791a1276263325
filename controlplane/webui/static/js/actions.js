// Buttons and forms that call the API, declared in the template:
//
//   data-api="POST /api/pauses"   the call; a form adds its fields to the body (see formBody)
//   data-body='{"mode":"force"}'  fixed parts of the body
//   data-confirm="Question?"      ask first, with data-confirm-text and data-confirm-label
//   data-done="Paused."           say so afterwards
//   data-then="/runs/{run_id}"    go there, filled from the answer; or "reload"; by default the
//                                 page's live regions are refreshed
//
// The element gets an "api-done" event, whose detail is the answer; preventDefault skips data-then.

import { api } from "./api.js";
import { delegate } from "./dom.js";
import { refresh } from "./live.js";
import { ask, clearError, showError, toast } from "./notify.js";

/**
 * Turns a form into a JSON body. Dots in a name nest. A checkbox gives a boolean, or with a value
 * attribute one item of a list; a number field or data-number a number; a local time RFC 3339;
 * data-list a list, split at commas and spaces. Empty and disabled fields are left out.
 * @param {HTMLFormElement} form
 * @returns {Record<string, any>}
 */
export function formBody(form) {
  /** @type {Record<string, any>} */
  const body = {};
  for (const field of /** @type {NodeListOf<HTMLInputElement>} */ (
    form.querySelectorAll(":is(input, select, textarea)[name]:enabled")
  )) {
    const value = fieldValue(field);
    if (value === undefined) continue;
    const path = field.name.split(".");
    const key = path.pop() ?? "";
    let parent = body;
    for (const name of path) {
      parent[name] ??= {};
      parent = parent[name];
    }
    parent[key] = Array.isArray(value) ? [...(parent[key] ?? []), ...value] : value;
  }
  return body;
}

/** @param {HTMLInputElement} field */
function fieldValue(field) {
  if (field.type === "checkbox" && !field.hasAttribute("value")) return field.checked;
  if (field.type === "checkbox") return field.checked ? [field.value] : undefined;
  if (field.type === "radio" && !field.checked) return undefined;
  if ("list" in field.dataset) return field.value.split(/[\s,]+/).filter(Boolean);
  if (field.value === "") return undefined;
  if (field.type === "number" || "number" in field.dataset) return Number(field.value);
  if (field.type === "datetime-local") return new Date(field.value).toISOString();
  return field.value;
}

let leaving = false;

/**
 * Goes to another page. No action starts after it, so the second half of a double click does nothing.
 * @param {string} url
 */
export function go(url) {
  leaving = true;
  location.assign(url);
}

/**
 * Runs work for a button or form, once at a time, and shows its failure in the nearest form.
 * @param {HTMLElement} element
 * @param {() => Promise<unknown>} work
 */
export async function busy(element, work) {
  if (leaving || element.ariaBusy) return;
  const form = element.closest("form");
  element.ariaBusy = "true";
  clearError(form);
  try {
    await work();
  } catch (error) {
    showError(error, form);
  } finally {
    if (!leaving) element.ariaBusy = null;
  }
}

/** @param {HTMLElement} element */
async function perform(element) {
  const { confirm, confirmText, confirmLabel, done, then } = element.dataset;
  const [method, path] = (element.dataset.api ?? "").split(" ");
  let body = element.dataset.body && JSON.parse(element.dataset.body);
  if (element instanceof HTMLFormElement) body = { ...body, ...formBody(element) };
  const danger = element.matches(".danger, :has(.danger)");
  if (confirm && !(await ask({ title: confirm, text: confirmText, label: confirmLabel, danger }))) return;

  const answer = await api(method, path, { body });
  if (
    !element.dispatchEvent(new CustomEvent("api-done", { detail: answer, bubbles: true, cancelable: true }))
  )
    return;
  if (then === "reload") return location.reload();
  if (then) return go(then.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(answer[name])));
  element.closest("dialog")?.close();
  if (done) toast(done);
  await refresh();
}

/** Makes every data-api element of the page work. */
export function startActions() {
  delegate(document, "click", "button[data-api]", (button, event) => {
    event.preventDefault();
    busy(button, () => perform(button));
  });
  delegate(document, "submit", "form[data-api]", (form, event) => {
    event.preventDefault();
    busy(form, () => perform(form));
  });
}
