// Retry, cancel and "mark investigated", for one run or the ticked ones. Each run gets a request of its
// own, so each is judged and audited on its own, and one refusal does not hold up the rest.
//
//   data-triage="KIND"   a button: for the data-run element around it, or else for the ticked ones
//   data-KIND="PATH"     on a data-run element: the route below /api/runs/ID, if the kind applies

import { ApiError, api } from "./api.js";
import { delegate, find, findAll, h, icon, plural } from "./dom.js";
import { refresh } from "./live.js";
import { showError, toast } from "./notify.js";

/** How long to wait for a place under the concurrency limit before asking anyway. */
const PATIENCE_MS = 60_000;

/** @type {Record<string, {title: string, text: string, button: string, done: string, field?: string, label?: string}>} */
const KINDS = {
  retry: {
    title: "Go on with %?",
    text: "What failed or never finished runs now; what succeeded does not. If the lab has changed, the work goes on in a new run.",
    button: "Start",
    done: "Started",
  },
  cancel: {
    title: "Cancel %?",
    text: "Commands are asked to end, and their cleanups run. A cancelled run can be resumed.",
    button: "Cancel runs",
    done: "Cancelled",
    field: "reason",
    label: "Reason (optional)",
  },
  investigate: {
    title: "Mark % as investigated?",
    text: "It leaves the lists of failed and stuck runs. The note is kept with the run and in the audit log.",
    button: "Mark investigated",
    done: "Marked",
    field: "note",
    label: "What did you find?",
  },
};

/** @typedef {{id: string, name: string, path: string, line: HTMLElement}} Job */

const boxes = () => /** @type {HTMLInputElement[]} */ (findAll(document, "[data-run] > input"));

/**
 * Gives each run once, though it may stand in several groups, and only if the kind applies to it.
 * @param {string} kind
 * @param {HTMLElement | null} row
 * @returns {Job[]}
 */
function jobsFor(kind, row) {
  const rows = row ? [row] : findAll(document, "[data-run]:has(> input:checked)");
  return [...new Map(rows.map(({ dataset }) => [dataset.run ?? "", dataset]))]
    .map(([id, data]) => ({ id, name: data.name ?? id, path: data[kind] ?? "", line: h("li") }))
    .filter((job) => job.path);
}

function showSelection() {
  if (!document.querySelector("#bulk")) return;
  const count = jobsFor("investigate", null).length;
  const all = find(document, "#select-all", HTMLInputElement);
  all.checked = count > 0 && boxes().every((box) => box.checked);
  all.indeterminate = count > 0 && !all.checked;
  find(document, "#selected").textContent = count ? `${plural(count, "run")} selected` : "Select all";
  for (const button of findAll(document, "#bulk [data-triage]")) {
    button.toggleAttribute("disabled", jobsFor(button.dataset.triage ?? "", null).length === 0);
  }
}

/**
 * @param {Job} job
 * @param {string} state
 * @param {string} [detail]
 */
function report({ line, name }, state, detail) {
  line.dataset.state = state;
  line.replaceChildren(icon(state, `is-${state}`), h("div", {}, name, detail && h("small", {}, detail)));
}

/**
 * Resolves when a run ends or the dialog closes. Asking again sooner would only fill the audit log.
 * @param {HTMLDialogElement} dialog
 */
function nextChance(dialog) {
  const over = new AbortController();
  return new Promise((resolve) => {
    const { signal } = over;
    setTimeout(resolve, PATIENCE_MS);
    dialog.addEventListener("close", resolve, { signal });
    document.addEventListener(
      "live-run",
      (event) => /** @type {CustomEvent} */ (event).detail.state !== "running" && resolve(event),
      { signal },
    );
  }).finally(() => over.abort());
}

/**
 * @param {HTMLDialogElement} dialog
 * @param {Job} job
 * @param {object} body
 * @param {string} done
 */
async function perform(dialog, job, body, done) {
  while (dialog.open && job.line.isConnected) {
    const chance = nextChance(dialog); // before asking, so that no end slips through
    try {
      const answer = await api("POST", `/api/runs/${job.id}/${job.path}`, { body });
      if (answer.decision === "denied")
        return report(job, "failed", `The lab has changed: ${answer.reason_code}`);
      return report(job, "success", done);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.reason !== "concurrency_limit") {
        return report(job, "failed", `${error.message} (${error.reason}, request ${error.requestId})`);
      }
      report(
        job,
        "running",
        "Waiting for another run to end. Closing this dialog leaves the rest unstarted.",
      );
      await chance;
    }
  }
}

let ask = (/** @type {HTMLElement} */ _button) => {};

delegate(document, "click", "[data-triage]", (button) => ask(button));
delegate(document, "change", "#select-all, [data-run] > input", (changed) => {
  const run = changed.closest("[data-run]")?.getAttribute("data-run");
  for (const box of boxes()) {
    if (!run || box.parentElement?.dataset.run === run) box.checked = changed.matches(":checked");
  }
  showSelection();
});
for (const list of findAll(document, "main > [data-live]")) {
  new MutationObserver(showSelection).observe(list, { childList: true, subtree: true });
}

/** @param {HTMLDialogElement} dialog */
export function mount(dialog) {
  const form = find(dialog, "form", HTMLFormElement);
  const text = find(form, "textarea", HTMLTextAreaElement);
  const submit = find(form, "[type=submit]", HTMLButtonElement);
  const back = find(form, "[data-close]");
  let kind = KINDS.retry;
  /** @type {Job[]} */
  let jobs = [];

  ask = (button) => {
    const name = button.dataset.triage ?? "";
    kind = KINDS[name];
    jobs = jobsFor(name, button.closest("[data-run]"));
    for (const job of jobs) report(job, "pending");
    find(form, "h2").textContent = kind.title.replace("%", plural(jobs.length, "run"));
    find(form, "#triage-text").textContent = kind.text;
    find(form, "#triage-runs").replaceChildren(...jobs.map((job) => job.line));
    find(form, "#triage-label").textContent = kind.label ?? "";
    find(form, ".field").hidden = !kind.field;
    Object.assign(text, { value: "", required: kind.field === "note" });
    Object.assign(submit, { textContent: kind.button, disabled: false });
    submit.classList.toggle("danger", name === "cancel");
    back.textContent = "Go back";
    dialog.showModal();
    (kind.field ? text : back).focus();
  };

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const [mine, { field, done }] = [jobs, kind];
    const left = () => mine.filter((job) => job.line.dataset.state !== "success");
    submit.disabled = true;
    back.textContent = "Close";
    try {
      for (const job of left()) await perform(dialog, job, field ? { [field]: text.value } : {}, done);
      if (mine !== jobs) return;
      submit.disabled = false;
      if (left().length === 0) {
        dialog.close();
        toast(`${done} ${plural(mine.length, "run")}.`);
      }
      await refresh();
    } catch (error) {
      showError(error);
    }
  });
}
