// The parts that the step-up and enrolment dialogs share.

import { busy } from "./actions.js";
import { h, showOnce } from "./dom.js";

/**
 * Builds the field for a one-time code.
 * @param {string} hint
 */
export function codeField(hint) {
  const input = h("input", {
    name: "code",
    class: "one-time-code",
    autocomplete: "one-time-code",
    autocapitalize: "none",
    spellcheck: "false",
    required: true,
    autofocus: true,
  });
  return h("label", { class: "field" }, h("span", {}, "Code"), input, h("small", {}, hint));
}

/**
 * Shows a modal form until submit succeeds with the code typed into it, or the user backs out.
 * @template T
 * @param {{id: string, title: string, label: string, submit: (code: string) => Promise<T>}} about
 * @param {...Node} content One of these is a codeField.
 * @returns {Promise<T | undefined>} What submit gave, or undefined if the user backed out.
 */
export async function askForCode({ id, title, label, submit }, ...content) {
  const form = h(
    "form",
    { class: "stack" },
    h("h2", { id: `${id}-title` }, title),
    ...content,
    h(
      "div",
      { class: "dialog-foot" },
      h("button", { class: "button", type: "button", "data-close": true }, "Go back"),
      h("button", { class: "button primary", type: "submit" }, label),
    ),
  );
  const dialog = h("dialog", { id, "aria-labelledby": `${id}-title` }, form);

  /** @type {Promise<T | undefined>} */
  let answer = Promise.resolve(undefined);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    busy(form, async () => {
      form.code.select();
      const sent = submit(form.code.value);
      // An answer that arrives after Escape still counts: it may hold the only copy of the recovery codes.
      answer = sent.catch(() => undefined);
      await sent;
      dialog.close();
    });
  });
  await showOnce(dialog);
  return answer;
}
