// Draws terminal output into an element.

import { PLAIN, parseLine } from "./ansi.js";
import { h } from "./dom.js";

/** Lines share an element up to this many, which keeps both the element count and each layout small. */
const BLOCK_LINES = 100;
const TIMESTAMP = /^(\d{4}-\d\d-\d\dT)?\d\d:\d\d:\d\d(\.\d+)?Z? /;

export class Screen {
  #root;
  #style = PLAIN;
  /** The text after the last line break, which is drawn again until its line ends. */
  #open = "";
  #openLine = h("div");
  #block = h("div");
  #lines = 0;

  /** @param {HTMLElement} root */
  constructor(root) {
    this.#root = root;
    this.clear();
  }

  clear() {
    this.#style = PLAIN;
    this.#open = "";
    this.#lines = 0;
    this.#openLine = h("div");
    this.#root.replaceChildren(this.#openLine);
  }

  /** @param {string} text May start and end anywhere, even inside a control sequence. */
  write(text) {
    const lines = (this.#open + text).split("\n");
    this.#open = lines.pop() ?? "";
    for (const line of lines) {
      if (this.#lines++ % BLOCK_LINES === 0) {
        this.#block = h("div");
        this.#openLine.before(this.#block);
      }
      this.#style = draw(this.#block, line, this.#style);
      addText(this.#block, "\n");
    }
    this.#openLine.replaceChildren();
    draw(this.#openLine, this.#open, this.#style);
  }
}

/**
 * @param {HTMLElement} parent
 * @param {string} line
 * @param {import("./ansi.js").Style} style
 */
function draw(parent, line, style) {
  const parsed = parseLine(line, style);
  // Looked for only now, since the text that overwrites a line brings a timestamp of its own.
  const [stamp] = TIMESTAMP.exec(parsed.runs[0]?.text ?? "") ?? [];
  if (stamp) {
    parent.append(h("span", { class: "ansi-dim" }, stamp));
    parsed.runs[0].text = parsed.runs[0].text.slice(stamp.length);
  }
  for (const run of parsed.runs) {
    if (run.style === PLAIN) addText(parent, run.text);
    else parent.append(styled(run));
  }
  return parsed.style;
}

/**
 * @param {HTMLElement} parent
 * @param {string} text
 */
function addText(parent, text) {
  if (parent.lastChild instanceof Text) parent.lastChild.appendData(text);
  else parent.append(text);
}

/** @param {import("./ansi.js").Run} run */
function styled({ text, style: { fg, bg, ...attributes } }) {
  const span = h("span", {}, text);
  for (const [name, on] of Object.entries(attributes)) if (on) span.classList.add(`ansi-${name}`);
  /** @param {number | string} colour */
  const css = (colour) => (typeof colour === "number" ? `var(--ansi-${colour % 8})` : colour);
  if (fg !== undefined) span.style.color = css(fg);
  // Faint, since the program that chose it knew nothing of the text's colour here.
  if (bg !== undefined) span.style.backgroundColor = `color-mix(in srgb, ${css(bg)} 22%, transparent)`;
  return span;
}

/**
 * Colours the text that the server put into an element.
 * @param {HTMLElement} element
 */
export function mount(element) {
  const text = JSON.parse(element.dataset.text ?? '""');
  const screen = new Screen(element);
  screen.write(text);
  element.addEventListener("refreshed", () => {
    screen.clear();
    screen.write(JSON.parse(element.dataset.text ?? '""'));
  });
}
