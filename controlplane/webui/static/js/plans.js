// The list of plans: importing a file and duplicating a draft.

import { busy, go } from "./actions.js";
import { api } from "./api.js";
import { delegate, find } from "./dom.js";
import { readPlanFile } from "./plantext.js";

/** @param {HTMLElement} root */
export function mount(root) {
  /** @param {string} yaml */
  const create = async (yaml) => {
    const draft = await api("POST", "/api/plans/drafts", { body: { yaml } });
    go((root.dataset.then ?? "").replace("{draft_id}", draft.draft_id));
  };
  delegate(root, "click", "[data-duplicate]", (button) =>
    busy(button, async () =>
      create((await api("GET", `/api/plans/drafts/${button.dataset.duplicate}`)).yaml),
    ),
  );
  delegate(root, "click", "#import", () => find(root, "#import-file").click());
  delegate(root, "change", "#import-file", () => {
    const input = find(root, "#import-file", HTMLInputElement);
    const [file] = input.files ?? [];
    input.value = ""; // so that choosing the same file again, once mended, counts as a change
    if (file) busy(find(root, "#import"), async () => create(await readPlanFile(file)));
  });
}
