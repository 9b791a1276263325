// Puts the decision on a resume or retry into words: how the lab has drifted, and what would run.

import { h, icon, plural } from "./dom.js";

/**
 * @typedef {object} Decision As the API gives it.
 * @property {"same_run" | "continuation_run" | "denied"} decision
 * @property {string} reason_code
 * @property {{drifted: boolean, added: string[], removed: string[], changed: string[]}} drift
 * @property {{stages: string[], actions: string[], held: {action_id: string, reason_code: string}[]} | null} would_run
 */

const MOST_NAMES = 12;

/** @type {Record<string, [string, string]>} */
const VERDICTS = {
  no_drift: ["success", "The lab is as it was, so the work goes on in this run."],
  drift_detected: [
    "partial",
    "The lab has changed, so the work goes on in a new run that links to this one. Successes on unchanged assets carry over.",
  ],
  drift_overridden: ["partial", "The lab has changed, and the work goes on in this run all the same."],
  drift_denied: [
    "failed",
    "The lab has changed, and this appliance then refuses to go on. Restore the lab, or start a new run.",
  ],
  drift_override_forbidden: ["failed", "The lab has changed, and this appliance allows no override."],
};

/** @param {Decision} decision */
export function hasWork({ decision, would_run }) {
  return decision !== "denied" && would_run?.stages.length !== 0;
}

/**
 * @param {Decision} answer
 * @returns {HTMLElement[]}
 */
export function describe(answer) {
  const { decision, reason_code, drift, would_run: work } = answer;
  const [state, text] = VERDICTS[reason_code] ?? ["info", reason_code];
  const held = Map.groupBy(work?.held ?? [], (action) => action.reason_code);
  const facts = [
    fact("Assets added", drift.added),
    fact("Assets removed", drift.removed),
    fact("Assets changed", drift.changed),
    fact("Stages to run", work?.stages ?? []),
    fact(`${plural(work?.actions.length ?? 0, "action")} to run`, work?.actions ?? []),
    ...[...held].map(([reason, actions]) =>
      fact(
        `Held: ${reason.replaceAll("_", " ")}`,
        actions.map((action) => action.action_id),
      ),
    ),
  ];
  const notes = [
    held.has("not_idempotent") &&
      "An action that was cut off may not be safe to repeat. Look at its host, then retry it from its own page.",
    decision !== "denied" &&
      !hasWork(answer) &&
      "There is nothing to run. To repeat an action, retry it from its own page.",
  ];
  return [
    h("div", { class: `banner is-${state}`, "data-decision": decision }, icon(state), h("div", {}, text)),
    h("dl", { class: "facts" }, ...facts.flat()),
    ...notes.filter(Boolean).map((note) => h("p", { class: "muted" }, note)),
  ];
}

/**
 * @param {string} label
 * @param {string[]} names
 */
function fact(label, names) {
  if (names.length === 0) return [];
  const tags = names.slice(0, MOST_NAMES).map((name) => h("span", { class: "tag mono" }, name));
  const rest = names.length > MOST_NAMES && `and ${(names.length - MOST_NAMES).toLocaleString("en")} more`;
  return [h("dt", {}, label), h("dd", { class: "row tight" }, ...tags, rest)];
}
