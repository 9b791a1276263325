// The form for a new export. Its choices are kept in the address, from which the server makes the preview.

import { busy, formBody } from "./actions.js";
import { api } from "./api.js";
import { refresh } from "./live.js";
import { ask, showError } from "./notify.js";

/**
 * Asks before anything goes in that is left out by default, and reports whether to go ahead.
 * @param {Record<string, any>} body
 */
async function confirmed(body) {
  const extras = [body.include_quarantine && "quarantine", body.include_binary_evidence && "binary evidence"];
  if (!extras.some(Boolean)) return true;
  body.confirm = await ask({
    title: `Include ${extras.filter(Boolean).join(" and ")}?`,
    text: "These files are not redacted, and may hold keys, passwords or personal data. Whoever gets the archive can read them. Your choice is audited.",
    label: "Include and export",
    danger: true,
  });
  return body.confirm;
}

/** @param {HTMLFormElement} form */
export function mount(form) {
  form.addEventListener("change", () => {
    const chosen = Object.entries(formBody(form)).filter(([, value]) => value);
    history.replaceState(null, "", `?${new URLSearchParams(chosen)}`);
    refresh().catch((error) => showError(error, form));
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    busy(form, async () => {
      const body = formBody(form);
      if (!(await confirmed(body))) return;
      await api("POST", form.dataset.apiPath ?? "", { body });
      await refresh();
    });
  });
}
