// Find in the log: at once in what the page holds, and on request backwards through the rest.

import { find } from "./dom.js";
import { chunkOf } from "./logwindow.js";
import { showError } from "./notify.js";

const MAX_MATCHES = 2000;
const SCAN_BYTES = 4 * 1024 * 1024;
const CONTEXT_BYTES = 16 * 1024;

export class Finder {
  #lines;
  #viewer;
  #input;
  #count;
  #further;
  /** @type {Range[]} */
  #matches = [];
  #current = -1;
  #scan = new AbortController();

  /**
   * @param {HTMLElement} root
   * @param {HTMLElement} lines
   * @param {import("./log.js").LogViewer} viewer
   */
  constructor(root, lines, viewer) {
    this.#lines = lines;
    this.#viewer = viewer;
    this.#input = find(root, "[data-find]", HTMLInputElement);
    this.#count = find(root, "[data-count]");
    this.#further = find(root, "[data-find-earlier]");
    this.#input.addEventListener("input", () => this.#restart());
    this.#input.addEventListener(
      "keydown",
      (event) => event.key === "Enter" && this.#step(event.shiftKey ? -1 : 1),
    );
    find(root, "[data-previous]").addEventListener("click", () => this.#step(-1));
    find(root, "[data-next]").addEventListener("click", () => this.#step(1));
    this.#further.addEventListener("click", () => this.#searchEarlier());
  }

  get #pattern() {
    return new RegExp(this.#input.value.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "gi");
  }

  /** Finds the matches again after the text has changed. */
  update() {
    this.#matches = this.#input.value ? matchesIn(this.#lines, this.#pattern) : [];
    this.#current = Math.min(this.#current, this.#matches.length - 1);
    this.#paint();
  }

  #restart() {
    this.#scan.abort();
    this.#current = -1;
    this.update();
    this.#step(1);
  }

  /** @param {number} by */
  #step(by) {
    const total = this.#matches.length;
    if (total === 0) return;
    this.#viewer.follow(false);
    this.#current = (this.#current + by + total) % total;
    this.#paint();
    const view = /** @type {HTMLElement} */ (this.#lines.parentElement);
    const distance =
      this.#matches[this.#current].getBoundingClientRect().top - view.getBoundingClientRect().top;
    view.scrollTop += distance - view.clientHeight / 3;
  }

  #paint() {
    const total = this.#matches.length;
    const found = total ? `${this.#current + 1} of ${total}${total === MAX_MATCHES ? "+" : ""}` : "No match";
    this.#count.textContent = this.#input.value && found;
    this.#further.hidden = !this.#input.value || this.#viewer.window.start <= 0;
    CSS.highlights?.set("match", new Highlight(...this.#matches));
    CSS.highlights?.set(
      "current-match",
      new Highlight(...this.#matches.slice(this.#current, this.#current + 1)),
    );
  }

  async #searchEarlier() {
    this.#scan.abort();
    this.#scan = new AbortController();
    const { signal } = this.#scan;
    const start = this.#viewer.window.start;
    try {
      for (let end = start; end > 0; ) {
        this.#count.textContent = `Searching… ${Math.floor((100 * (start - end)) / start)}%`;
        const offset = Math.max(0, end - SCAN_BYTES);
        const bytes = await this.#viewer.read(offset, end, signal);
        const chunk = chunkOf(bytes, offset);
        if (chunk.text.search(this.#pattern) >= 0) return this.#showLast(bytes, offset);
        end = chunk.offset;
      }
      this.#count.textContent = "No earlier match";
    } catch (error) {
      if (!signal.aborted) showError(error);
    }
  }

  /**
   * Moves the window to the last match in bytes, which were read at offset.
   * @param {Uint8Array} bytes
   * @param {number} offset
   */
  #showLast(bytes, offset) {
    for (let end = bytes.length; end > 0; ) {
      const from = Math.max(0, end - CONTEXT_BYTES);
      const chunk = chunkOf(bytes.subarray(from, end), offset + from);
      if (from === 0 || chunk.text.search(this.#pattern) >= 0) {
        this.#viewer.jump(chunk.offset, chunk);
        this.#current = this.#matches.length - 1;
        return this.#step(0);
      }
      end = chunk.offset - offset;
    }
  }
}

/**
 * Finds pattern in each block of lines, also where a match crosses a change of colour.
 * @param {HTMLElement} lines
 * @param {RegExp} pattern
 */
function matchesIn(lines, pattern) {
  /** @type {Range[]} */
  const ranges = [];
  for (const block of lines.children) {
    const walker = document.createTreeWalker(block, NodeFilter.SHOW_TEXT);
    let node = /** @type {Text} */ (walker.nextNode());
    let base = 0;
    /** @type {(index: number) => [Text, number]} */
    const locate = (index) => {
      while (index > base + node.length) {
        base += node.length;
        node = /** @type {Text} */ (walker.nextNode());
      }
      return [node, index - base];
    };
    for (const match of (block.textContent ?? "").matchAll(pattern)) {
      const range = new Range();
      range.setStart(...locate(match.index));
      range.setEnd(...locate(match.index + match[0].length));
      if (ranges.push(range) === MAX_MATCHES) return ranges;
    }
  }
  return ranges;
}
