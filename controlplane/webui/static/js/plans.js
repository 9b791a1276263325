// New drafts from a text that exists: a file, another draft, or a run's pinned plan.

import { busy, go } from "./actions.js";
import { api, request } from "./api.js";
import { delegate, find } from "./dom.js";
import { readPlanFile } from "./plantext.js";

/** @param {string} path Of a draft or a pinned plan, in the API. */
async function textAt(path) {
  if (path.startsWith("/api/plans/")) return (await api("GET", path)).yaml;
  return readPlanFile(new File([await (await request("GET", path)).blob()], "plan_draft.yaml"));
}

/** @param {HTMLElement} root */
export function mount(root) {
  /** @param {string} yaml */
  const create = async (yaml) => {
    const draft = await api("POST", "/api/plans/drafts", { body: { yaml } });
    go((root.dataset.then ?? "").replace("{draft_id}", draft.draft_id));
  };
  delegate(root, "click", "[data-duplicate]", (button) =>
    busy(button, async () => create(await textAt(button.dataset.duplicate ?? ""))),
  );
  delegate(root, "click", "#import", () => find(root, "#import-file").click());
  delegate(root, "change", "#import-file", () => {
    const input = find(root, "#import-file", HTMLInputElement);
    const [file] = input.files ?? [];
    input.value = ""; // so that choosing the same file again, once mended, counts as a change
    if (file) busy(find(root, "#import"), async () => create(await readPlanFile(file)));
  });
}
