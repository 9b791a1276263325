// Draws a plan's graph: steps in dependency columns, with their actions listed under each. However
// large the plan, only a screenful is drawn at first.

import { delegate, findAll, h, icon, plural, svg } from "./dom.js";
import { columnsOf } from "./graphmodel.js";
import { morphChildren } from "./morph.js";

/** @typedef {import("./graphmodel.js").Step} Step */

const COLUMNS = 24;
const STEPS = 20;
const ACTIONS = 5;
const FEW_STEPS = 12;
const MAX_EDGES = 1500;

export class Graph {
  #root;
  #canvas = h("div", { class: "graph-columns" });
  #edges = svg("svg", { class: "graph-edges", "aria-hidden": "true" });
  /** @type {Step[]} */
  #steps = [];
  /** How many items each list that the user has extended shows. @type {Map<string, number>} */
  #limits = new Map();

  /** @param {HTMLElement} root */
  constructor(root) {
    this.#root = root;
    root.replaceChildren(h("div", { class: "graph-canvas" }, this.#edges, this.#canvas));
    new ResizeObserver(() => this.#drawEdges()).observe(this.#canvas);
    for (const type of ["pointerover", "focusin"])
      root.addEventListener(type, ({ target }) =>
        this.#trace(target instanceof Element ? target.closest(".graph-step") : null),
      );
    delegate(root, "click", "[data-more]", ({ dataset }) => {
      this.#limits.set(dataset.more ?? "", Number(dataset.limit));
      this.show(this.#steps);
    });
  }

  /** @param {Step[]} steps Each after the steps that it needs. */
  show(steps) {
    this.#steps = steps;
    const columns = this.#some(columnsOf(steps), "columns", COLUMNS, "column", (column, i) =>
      h(
        "div",
        { class: "graph-column" },
        ...this.#some(column, `column ${i}`, STEPS, "step", (step) => this.#step(step)),
      ),
    );
    morphChildren(this.#canvas, h("div", {}, ...columns));
    this.#drawEdges();
  }

  /**
   * Draws the first items of a list, and a button for more.
   * @template T
   * @param {T[]} items
   * @param {string} key
   * @param {number} first
   * @param {string} noun
   * @param {(item: T, index: number) => HTMLElement} draw
   */
  #some(items, key, first, noun, draw) {
    const limit = this.#limits.get(key) ?? first;
    if (items.length <= limit + 1) return items.map(draw);
    const attributes = {
      class: "graph-more",
      type: "button",
      "data-more": key,
      "data-limit": limit + 4 * first,
    };
    return [
      ...items.slice(0, limit).map(draw),
      h("button", attributes, plural(items.length - limit, `more ${noun}`)),
    ];
  }

  /** @param {Step} step */
  #step(step) {
    const facts = [plural(step.total, "action"), step.technique].filter(Boolean).join(" · ");
    const needs = step.needs ?? [];
    // In a small graph the edges say it, to those who see them.
    const after = h(
      "small",
      { class: this.#steps.length > FEW_STEPS ? "" : "sr-only" },
      needs.length > 0 && `after ${needs.slice(0, 3).join(", ")}${needs.length > 3 ? "…" : ""}`,
    );
    const actions = step.href
      ? step.actions.map(action)
      : this.#some(step.actions, `step ${step.id}`, ACTIONS, "action", action);
    return h(
      "div",
      { class: `graph-step is-${look(step.status ?? "planned")}`, "data-key": step.id },
      h(
        "div",
        { class: "graph-head" },
        mark(step.status),
        h("div", {}, h("h3", {}, step.id), h("small", {}, facts), after),
      ),
      step.total > step.actions.length && step.summary && h("p", { class: "graph-summary" }, step.summary),
      ...actions,
      step.href &&
        step.total > step.actions.length &&
        h("a", { class: "graph-more", href: step.href }, `All ${plural(step.total, "action")}`),
    );
  }

  /**
   * Picks out the edges of one step, which in a large graph run in bundles.
   * @param {Element | null} step
   */
  #trace(step) {
    const id = step?.getAttribute("data-key");
    for (const path of this.#edges.children)
      path.classList.toggle(
        "traced",
        Boolean(id) && ["data-from", "data-to"].some((end) => path.getAttribute(end) === id),
      );
  }

  #drawEdges() {
    const origin = this.#canvas.getBoundingClientRect();
    const boxes = new Map(
      findAll(this.#root, ".graph-step").map((step) => [step.dataset.key, step.getBoundingClientRect()]),
    );
    const paths = [];
    for (const step of this.#steps) {
      const to = boxes.get(step.id);
      for (const need of (to && step.needs) || []) {
        const from = boxes.get(need);
        if (from && to && paths.length < MAX_EDGES)
          paths.push(svg("path", { d: route(from, to, origin), "data-from": need, "data-to": step.id }));
      }
    }
    this.#edges.replaceChildren(...paths);
  }
}

/** @param {import("./graphmodel.js").Action} action */
function action({ id, asset, cell, status, href }) {
  return h(
    href ? "a" : "div",
    { class: "graph-action", "data-key": id, href, title: `${asset} ${cell ?? ""}` },
    mark(status),
    h("span", {}, asset, cell && h("small", {}, ` ${cell}`)),
  );
}

/** @param {string} [status] */
function mark(status) {
  if (!status) return null;
  const label = status === "missed" ? "telemetry missed" : status;
  return h(
    "span",
    { role: "img", "aria-label": label, title: label },
    icon(look(status), `is-${look(status)}`),
  );
}

/** @param {string} status */
function look(status) {
  return status === "missed" ? "partial" : status;
}

/**
 * Joins the heads of two steps. An edge that skips a column runs along the gap above its target's row,
 * so that it is not taken for an edge of the steps between.
 * @param {DOMRect} from
 * @param {DOMRect} to
 * @param {DOMRect} origin
 */
function route(from, to, origin) {
  const [x1, y1, x2, y2] = [
    from.right - origin.x,
    from.top - origin.y + 20,
    to.left - origin.x,
    to.top - origin.y + 20,
  ];
  const arrow = `M${x2 - 6} ${y2 - 4}l5 4l-5 4`;
  if (x2 - x1 < from.width) return `M${x1} ${y1}C${x1 + 26} ${y1} ${x2 - 30} ${y2} ${x2 - 4} ${y2}h3${arrow}`;
  const lane = y2 - 28;
  return `M${x1} ${y1}C${x1 + 22} ${y1} ${x1 + 22} ${lane} ${x1 + 44} ${lane}H${x2 - 44}C${x2 - 22} ${lane} ${x2 - 30} ${y2} ${x2 - 4} ${y2}h3${arrow}`;
}

/**
 * Draws the steps that the server put in data-steps, and again whenever a refresh changes them.
 * @param {HTMLElement} root
 */
export function mount(root) {
  const graph = new Graph(root);
  const show = () => graph.show(JSON.parse(root.dataset.steps ?? "[]"));
  root.addEventListener("refreshed", show);
  show();
}
