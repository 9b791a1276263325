// The settings form.

import { busy, formBody } from "./actions.js";
import { ApiError, api } from "./api.js";
import { refresh } from "./live.js";
import { ask, toast } from "./notify.js";

/**
 * Keeps of nested values only those that differ, so that saving does not undo another admin's change.
 * @param {any} now
 * @param {any} before
 * @returns {any}
 */
function changes(now, before) {
  if (JSON.stringify(now) === JSON.stringify(before)) return undefined;
  if (typeof now !== "object" || Array.isArray(now)) return now;
  return Object.fromEntries(Object.keys(now).map((key) => [key, changes(now[key], before?.[key])]));
}

/**
 * Reports false if the user thought better of shutting themselves out.
 * @param {object} body
 */
async function save(body) {
  try {
    await api("PUT", "/api/settings", { body });
  } catch (error) {
    if (!(error instanceof ApiError && error.reason === "allowlist_lockout")) throw error;
    const text = `This allowlist leaves out your address, ${error.details.client_ip}. To get back in, run "runtowerctl settings reset" on the appliance.`;
    if (!(await ask({ title: "Shut yourself out?", text, label: "Save anyway", danger: true }))) return false;
    await api("PUT", "/api/settings", { body: { ...body, confirm: true } });
  }
  return true;
}

/** @param {HTMLFormElement} form */
export function mount(form) {
  let saved = formBody(form);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    busy(form, async () => {
      const entered = formBody(form);
      const update = changes(entered, saved);
      if (!update) return toast("Nothing has changed.");
      if (!(await save(update))) return;
      saved = entered;
      toast("Settings saved.");
      // This fails for one who has just shut themselves out, and the page says so by itself.
      await refresh().catch(() => {});
    });
  });
}
