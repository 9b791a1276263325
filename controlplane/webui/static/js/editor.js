// The plan editor's page: typing, saving, settling a conflict and starting a run.

import { busy, go } from "./actions.js";
import { ApiError, api } from "./api.js";
import { delegate, find, findAll, h } from "./dom.js";
import { Draft } from "./draft.js";
import { ask } from "./notify.js";
import { forEditing } from "./plantext.js";
import { Preview } from "./preview.js";
import { plainEditor } from "./textarea.js";

const TYPING_MS = 250;

class EditorPage {
  #root;
  #draft;
  #editor;
  #preview;
  #lab;
  #timer = 0;
  /** A start that is sent again, after an answer was lost, keeps its key. @type {Map<string, string>} */
  #startKeys = new Map();

  /**
   * @param {HTMLElement} root
   * @param {typeof plainEditor} makeEditor
   */
  constructor(root, makeEditor) {
    this.#root = root;
    this.#draft = new Draft(JSON.parse(root.dataset.draft ?? ""));
    this.#lab = root.querySelector("select");
    const area = find(root, "textarea", HTMLTextAreaElement);
    area.value = this.#draft.text;
    this.#editor = makeEditor(area, () => this.#typed());
    this.#preview = new Preview(find(root, "#preview"), this.#editor);
    find(root, "#restored").hidden = !this.#draft.dirty;
    // These act on the text, so they wait until it is on screen.
    for (const button of findAll(root, "#save, [data-verb]")) button.removeAttribute("disabled");
    this.#listen();
    this.#show();
    this.#check();
  }

  #listen() {
    /** @type {(selector: string, work: (button: HTMLElement) => Promise<unknown>) => void} */
    const onPress = (selector, work) =>
      delegate(this.#root, "click", selector, (button) => busy(button, () => work(button)));
    onPress("#save", () => this.#save());
    onPress("#overwrite", () => this.#overwrite());
    onPress("[data-discard]", () => this.#discard());
    onPress("[data-verb]", ({ dataset }) => this.#start(dataset.verb ?? ""));
    onPress("[data-copy-plan]", async () => go(`/plans/${await this.#draft.copy()}${location.search}`));
    delegate(this.#root, "click", "#download", () => this.#download());
    delegate(this.#root, "api-done", "#delete", () => this.#draft.discard());
    this.#lab?.addEventListener("change", () => {
      history.replaceState(null, "", `?${new URLSearchParams({ lab: this.#lab?.value ?? "" })}`);
      this.#show();
      this.#check();
    });
    document.addEventListener("keydown", (event) => {
      if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      findAll(this.#root, "#save")[0]?.click();
    });
    addEventListener("beforeunload", (event) => this.#draft.keep() || event.preventDefault());
  }

  #typed() {
    this.#draft.text = this.#editor.text();
    this.#draft.keep();
    this.#show();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), TYPING_MS);
  }

  #check() {
    clearTimeout(this.#timer);
    const { yaml, dirty, saved } = this.#draft;
    return this.#preview.update(yaml, this.#lab?.value ?? "", dirty ? null : saved);
  }

  #show() {
    const { dirty, inConflict, saved, text } = this.#draft;
    const label = find(this.#root, "#saved");
    const status = dirty ? "Unsaved changes" : "Saved";
    if (label.textContent !== status) label.textContent = status;
    label.classList.toggle("unsaved", dirty);
    find(this.#root, "#restored").hidden ||= !dirty || inConflict;
    find(this.#root, "#plan-name").textContent = saved.name || "Unnamed plan";
    document.title = `${saved.name || "Unnamed plan"} · Runtower`;

    const mayRun = this.#lab?.selectedOptions[0].hasAttribute("data-may-run");
    for (const button of findAll(this.#root, "[data-verb]")) button.hidden = !mayRun;
    find(this.#root, "#conflict").hidden = !inConflict;
    if (inConflict) find(this.#root, ".theirs").replaceChildren(marked(forEditing(saved.yaml), text));
  }

  async #save() {
    const saved = await this.#draft.save();
    this.#show();
    if (!saved) find(this.#root, "#conflict").focus();
    else if (!this.#lab) await this.#check();
    return saved;
  }

  async #overwrite() {
    const text = "What you have not merged of their text will be lost.";
    if (!(await ask({ title: "Save yours over theirs?", text, label: "Save mine", danger: true }))) return;
    this.#draft.prevail();
    await this.#save();
  }

  async #discard() {
    const text = "The editor goes back to the plan as it was last saved.";
    if (!(await ask({ title: "Discard your text?", text, label: "Discard", danger: true }))) return;
    this.#draft.discard();
    this.#editor.setText(this.#draft.text);
    this.#typed();
  }

  /**
   * Starts what is on screen: the server refuses if the saved draft has another hash.
   * @param {string} verb
   */
  async #start(verb) {
    const lab = this.#lab?.value;
    if (this.#draft.dirty && !(await this.#save())) return;
    const { draft_id, plan_sha256, problems } = this.#draft.saved;
    if (!plan_sha256)
      throw new Error(`Mend the plan first. Line ${problems[0].line}: ${problems[0].message}`);
    const body = { draft_id, verb, lab, plan_sha256 };
    const key = this.#startKeys.get(JSON.stringify(body)) ?? crypto.randomUUID();
    this.#startKeys.set(JSON.stringify(body), key);
    try {
      const run = await api("POST", "/api/runs", { body, headers: { "Idempotency-Key": key } });
      go(`/runs/${run.run_id}${verb === "simulate" ? "/log" : ""}`);
    } catch (error) {
      if (error instanceof ApiError && error.status === 412) await this.#draft.reread();
      this.#show();
      throw error;
    }
  }

  #download() {
    const href = URL.createObjectURL(new Blob([this.#draft.yaml], { type: "application/yaml" }));
    h("a", { href, download: `${this.#draft.saved.name || "plan"}.yaml` }).click();
    URL.revokeObjectURL(href);
  }
}

/**
 * Gives a text with the lines that another lacks marked.
 * @param {string} text
 * @param {string} other
 */
function marked(text, other) {
  const known = new Set(other.split("\n"));
  const lines = new DocumentFragment();
  for (const line of text.split("\n")) lines.append(known.has(line) ? line : h("mark", {}, line), "\n");
  return lines;
}

/** @param {HTMLElement} root */
export async function mount(root) {
  if (!root.dataset.bundle) return new EditorPage(root, plainEditor);
  const [{ richEditor }, schema] = await Promise.all([
    import(root.dataset.bundle),
    api("GET", "/api/plans/schema"),
  ]);
  return new EditorPage(root, (area, onChange) => richEditor(area, onChange, schema));
}
