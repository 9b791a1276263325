// The editor's right-hand side: the hash, the problems and the graph of the text as it is typed.

import { api } from "./api.js";
import { find, h, icon, plural } from "./dom.js";
import { Graph } from "./graph.js";
import { stepsOf } from "./graphmodel.js";
import { clearError, showError } from "./notify.js";

/** @typedef {{plan_sha256: string | null, graph?: any, problems: import("./textarea.js").Problem[]}} Result */

export class Preview {
  #root;
  #editor;
  #graph;
  #request = new AbortController();

  /**
   * @param {HTMLElement} root
   * @param {import("./textarea.js").TextEditor} editor
   */
  constructor(root, editor) {
    this.#root = root;
    this.#editor = editor;
    this.#graph = new Graph(find(root, ".graph"));
  }

  /**
   * Compiles a text and shows the result, unless a later call overtakes it.
   * @param {string} yaml
   * @param {string} lab
   * @param {Result | null} known What is known of the text without a lab.
   */
  async update(yaml, lab, known) {
    this.#request.abort();
    this.#request = new AbortController();
    const { signal } = this.#request;
    const unchecked = known ?? { plan_sha256: null, problems: [] };
    try {
      const body = { yaml, lab };
      this.#show(lab ? await api("POST", "/api/plans/preview", { body, signal }) : unchecked);
      clearError(this.#root);
    } catch (error) {
      if (signal.aborted) return;
      this.#show(unchecked);
      showError(error, this.#root);
    }
  }

  /** @param {Result} result */
  #show({ plan_sha256: hash, graph, problems }) {
    const compiled = graph?.nodes?.length > 0;
    let [state, verdict] = ["unknown", "Not checked"];
    if (problems.length > 0) [state, verdict] = ["failed", plural(problems.length, "problem")];
    else if (compiled) [state, verdict] = ["success", "Ready to run"];
    find(this.#root, "#verdict").replaceChildren(
      h("span", { class: `badge is-${state}` }, icon(state), verdict),
    );
    find(this.#root, "#hash").textContent = hash || "none";
    find(this.#root, "#problems").replaceChildren(...problems.map((problem) => this.#item(problem)));
    this.#editor.mark(problems);

    // The last good graph stays, so that the page does not jump at every half-typed word.
    const drawing = find(this.#root, ".graph");
    if (compiled) this.#graph.show(stepsOf(graph));
    drawing.hidden &&= !compiled;
    find(this.#root, "#no-graph").hidden = !drawing.hidden;
    const size =
      compiled && `${plural(graph.steps.length, "step")} · ${plural(graph.nodes.length, "action")}`;
    find(this.#root, "#size").textContent =
      size || (drawing.hidden ? "" : "Out of date: as it last compiled");
  }

  /** @param {import("./textarea.js").Problem} problem */
  #item(problem) {
    const button = h(
      "button",
      { type: "button" },
      h("code", {}, `${problem.line}:${problem.column}`),
      problem.message,
    );
    button.addEventListener("click", () => this.#editor.reveal(problem));
    return h("li", {}, button);
  }
}
