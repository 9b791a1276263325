// The dialogs that cancel, resume and retry a run. The button that opens one gives its data-kind, and
// with data-action narrows it to one action.

import { busy, formBody, go } from "./actions.js";
import { api } from "./api.js";
import { describe, hasWork } from "./decision.js";
import { find, h } from "./dom.js";
import { refresh } from "./live.js";
import { clearError, showError } from "./notify.js";

class RunDialog {
  /** @type {DOMStringMap} */
  opener = {};

  /**
   * @param {HTMLDialogElement} dialog
   * @param {{opened?: () => void, submit: () => Promise<void>}} handlers
   */
  constructor(dialog, { opened, submit }) {
    const form = find(dialog, "form", HTMLFormElement);
    this.form = form;
    dialog.addEventListener("opened", (event) => {
      this.opener = { .../** @type {CustomEvent} */ (event).detail.dataset };
      const { kind = "cancel", action } = this.opener;
      form.reset();
      find(form, "h2").textContent =
        `${kind[0].toUpperCase()}${kind.slice(1)} this ${action ? "action" : "run"}`;
      find(form, "[data-scope]").hidden = Boolean(action);
      opened?.();
    });
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      busy(form, submit);
    });
  }

  /** The request as the form stands. */
  get body() {
    const [action_id, stage] = [this.opener.action, find(this.form, "select", HTMLSelectElement).value];
    if (action_id) return { ...formBody(this.form), scope: "action", target: { action_id } };
    return { ...formBody(this.form), ...(stage && { scope: "stage", target: { stage } }) };
  }
}

/**
 * @param {HTMLDialogElement} element
 * @param {string} run The run's path in the API.
 */
function offerCancel(element, run) {
  const dialog = new RunDialog(element, {
    async submit() {
      await api("POST", `${run}/cancel`, { body: dialog.body });
      element.close();
      await refresh();
    },
  });
}

/**
 * @param {HTMLDialogElement} element
 * @param {string} run The run's path in the API.
 */
function offerResume(element, run) {
  const place = find(element, "#decision");
  const start = find(element, "[type=submit]", HTMLButtonElement);
  let latest = 0;

  /** @param {import("./decision.js").Decision} decision */
  const show = (decision) => {
    place.replaceChildren(...describe(decision));
    start.disabled = !hasWork(decision);
    start.textContent = decision.decision === "continuation_run" ? "Start a continuation" : "Start";
    element.querySelector("#override")?.toggleAttribute("hidden", !decision.drift.drifted);
  };
  /** @param {boolean} dry_run */
  const decide = (dry_run) =>
    api("POST", `${run}/${dialog.opener.kind}`, { body: { ...dialog.body, dry_run } });
  const preview = async () => {
    const turn = ++latest;
    start.disabled = true;
    clearError(dialog.form);
    place.replaceChildren(h("p", { class: "muted" }, "Comparing the lab with the one that this run saw…"));
    try {
      const decision = await decide(true);
      if (turn === latest) show(decision);
    } catch (error) {
      if (turn !== latest) return;
      place.replaceChildren();
      showError(error, dialog.form);
    }
  };
  const dialog = new RunDialog(element, {
    opened: preview,
    async submit() {
      const decision = await decide(false);
      if (decision.decision === "denied") show(decision);
      else go(`/runs/${decision.run_id}`);
    },
  });
  dialog.form.addEventListener("change", preview);
}

/** @param {HTMLElement} root */
export function mount(root) {
  offerCancel(find(root, "#cancel", HTMLDialogElement), root.dataset.apiPath ?? "");
  offerResume(find(root, "#resume", HTMLDialogElement), root.dataset.apiPath ?? "");
}
