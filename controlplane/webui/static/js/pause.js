// The dialog that makes a pause. It can be confirmed only while it shows what that would affect.

import { formBody } from "./actions.js";
import { api } from "./api.js";
import { find, h, plural } from "./dom.js";
import { errorBanner } from "./notify.js";

const TYPING_MS = 200;
const NAMED = 5;

/**
 * @typedef {object} Preview
 * @property {string} scope
 * @property {string[]} labs
 * @property {string[]} plans
 * @property {{run_id: string, plan?: string}[]} running
 * @property {number} started_last_24h
 * @property {{owner: string, reason: string} | null} covered_by
 */

/**
 * Gives "2 labs (east, west)".
 * @param {string[]} names
 * @param {string} noun
 */
function some(names, noun) {
  const named = names.slice(0, NAMED).join(", ") + (names.length > NAMED ? ", …" : "");
  return plural(names.length, noun) + (named && ` (${named})`);
}

/**
 * @param {Preview} preview
 * @param {Record<string, any>} request
 */
function describe({ scope, labs, plans, running, started_last_24h, covered_by }, request) {
  const isRuns = request.control === "runs.execute";
  const names = running.map((run) => run.plan ?? run.run_id);
  const fate = request.stop_running ? "will stop at the next safe point" : "will go on";
  const lines = [
    `It covers ${some(labs, "lab")} and ${some(plans, "plan")}, with ${plural(started_last_24h, "run")} in the last 24 hours.`,
    request.plan && !plans.length && "No draft or run has that plan name. Is it spelt right?",
    isRuns && (names.length ? `Under way, ${some(names, "run")} ${fate}.` : "None is running now."),
    covered_by && `A wider pause by ${covered_by.owner} holds already: ${covered_by.reason}`,
  ];
  return [
    h(
      "strong",
      {},
      `No ${isRuns ? "run" : "export"} will start ${scope.replace(/^everywhere$/, "anywhere")}.`,
    ),
    ...lines.filter(Boolean).map((line) => h("p", {}, line)),
  ];
}

/** @param {HTMLDialogElement} dialog */
export function mount(dialog) {
  const form = find(dialog, "form", HTMLFormElement);
  const submit = find(form, "[type=submit]", HTMLButtonElement);
  const stop = find(form, "[name=stop_running]", HTMLInputElement);
  let turn = 0;

  /** @param {number} wait */
  async function preview(wait) {
    const mine = ++turn;
    submit.disabled = true;
    stop.disabled = find(form, "[name=control]", HTMLSelectElement).value !== "runs.execute";
    await new Promise((resolve) => setTimeout(resolve, wait));
    if (mine !== turn) return;
    const body = { ...formBody(form), reason: undefined };
    const answer = await api("POST", "/api/pauses/preview", { body }).catch((error) => error);
    if (mine !== turn) return;
    submit.disabled = answer instanceof Error;
    const content = submit.disabled ? [errorBanner(answer)] : describe(answer, body);
    find(form, "#pause-preview").replaceChildren(...content);
  }

  form.addEventListener("input", ({ target }) => {
    if (target !== form.elements.namedItem("reason")) preview(TYPING_MS);
  });
  dialog.addEventListener("opened", (event) => {
    const { lab, plan } = /** @type {CustomEvent<HTMLElement>} */ (event).detail.dataset;
    form.reset();
    if (lab) find(form, "[name=lab]", HTMLSelectElement).value = lab;
    if (plan) find(form, "[name=plan]", HTMLInputElement).value = plan;
    find(form, "#pause-preview").replaceChildren();
    preview(0);
  });
}
