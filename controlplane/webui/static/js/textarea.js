// The editor of a build without CodeMirror: a text area with line numbers.

import { h } from "./dom.js";

/**
 * @typedef {{line: number, column: number, message: string}} Problem
 *
 * @typedef {object} TextEditor What editor.js needs from either editor.
 * @property {() => string} text
 * @property {(text: string) => void} setText
 * @property {(problems: Problem[]) => void} mark
 * @property {(problem: Problem) => void} reveal
 */

/**
 * @param {HTMLTextAreaElement} area
 * @param {() => void} onChange
 * @returns {TextEditor}
 */
export function plainEditor(area, onChange) {
  const gutter = h("pre", { class: "gutter", "aria-hidden": "true" });
  /** @type {Set<number>} */
  let marked = new Set();
  const number = () => {
    const labels = area.value.split("\n").map((_, i) => `${marked.has(i + 1) ? "● " : ""}${i + 1}`);
    gutter.textContent = `${labels.join("\n")}\n\n`;
    gutter.scrollTop = area.scrollTop;
  };
  area.before(gutter);
  area.addEventListener("scroll", () => {
    gutter.scrollTop = area.scrollTop;
  });
  area.addEventListener("input", () => {
    number();
    onChange();
  });
  number();
  return {
    text: () => area.value,
    setText(text) {
      area.value = text;
      number();
    },
    mark(problems) {
      marked = new Set(problems.map((problem) => problem.line));
      number();
    },
    reveal({ line, column }) {
      const before = area.value.split("\n").slice(0, Math.max(0, line - 1));
      const at = before.reduce((sum, text) => sum + text.length + 1, Math.max(0, column - 1));
      area.setSelectionRange(at, at);
      area.focus();
    },
  };
}
