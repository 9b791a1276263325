// The log viewer: the tail over SSE, earlier parts by Range, and a bounded window of it in the page.

import { busy } from "./actions.js";
import { request } from "./api.js";
import { find } from "./dom.js";
import { Finder } from "./logfind.js";
import { chunkOf, LogWindow } from "./logwindow.js";
import { showError } from "./notify.js";
import { Screen } from "./screen.js";
import { subscribe } from "./sse.js";

const TAIL_BYTES = 32 * 1024;
const PAGE_BYTES = 128 * 1024;
const DRAW_MS = 30;

const STATUS = {
  connecting: "Connecting…",
  live: "Live",
  lost: "Connection lost. Reconnecting…",
  held: "Paused on an earlier part",
  ended: "End of log",
  closed: "Disconnected",
};

export class LogViewer {
  window = new LogWindow();
  #root;
  #view;
  #screen;
  #finder;
  #stop = () => {};
  /** @type {keyof typeof STATUS} */
  #status = "connecting";
  #following = true;
  /** Text that waits for the next drawing; null when the whole window must be drawn again. */
  #undrawn = /** @type {string | null} */ ("");
  #timer = 0;
  #lastScroll = 0;

  /** @param {HTMLElement} root */
  constructor(root) {
    this.#root = root;
    this.#view = find(root, ".terminal");
    const lines = find(root, "[data-lines]");
    this.#screen = new Screen(lines);
    this.#finder = new Finder(root, lines, this);
    this.#listen();
    this.#connect(`tail=${TAIL_BYTES}`);
  }

  #listen() {
    const earlier = find(this.#root, "[data-earlier]");
    earlier.addEventListener("click", () => busy(earlier, () => this.#loadEarlier()));
    find(this.#root, "[data-later]").addEventListener("click", () => this.#loadLater());
    find(this.#root, "[data-follow]").addEventListener("click", () => this.follow(!this.#following));
    find(this.#root, "[data-first]").addEventListener("click", () => this.jump(0));
    this.#view.addEventListener("scroll", () => this.#scrolled());
    document.addEventListener("signed-out", () => this.#disconnect("closed"));
    // A resume, a replay or a clean-up writes on in the same log.
    document.addEventListener("live-run", (event) => {
      const ours = /** @type {CustomEvent} */ (event).detail.run_id === this.#root.dataset.run;
      if (ours && this.#status === "ended") this.#connect(`tail=${TAIL_BYTES}`, this.window.end);
    });
  }

  /**
   * Streams from offset if it is known, else from where the query says.
   * @param {string} query
   */
  #connect(query, offset = -1) {
    this.#disconnect("connecting");
    this.#stop = subscribe({
      url: () => `/api/runs/${this.#root.dataset.run}/log?${offset < 0 ? query : `offset=${offset}`}`,
      onEvent: (type, data) => {
        if (type === "end") this.#disconnect("ended");
        if (type !== "log") return;
        offset = data.next;
        this.#receive(data);
      },
      onConnection: (connected) => this.#show(connected ? "live" : "lost"),
      onRefusal: (error) => {
        this.#show("closed");
        showError(error);
      },
    });
  }

  /** @param {keyof typeof STATUS} status */
  #disconnect(status) {
    this.#stop();
    this.#draw();
    this.#show(status);
  }

  /** @param {import("./logwindow.js").Chunk} chunk */
  #receive(chunk) {
    const follows = this.window.append(chunk);
    this.#undrawn = follows && this.#undrawn !== null ? this.#undrawn + chunk.text : null;
    if (this.window.full) {
      // Someone who is reading keeps their place, and the rest waits on the server.
      if (!this.#following) return this.#disconnect("held");
      this.window.drop("oldest");
      this.#undrawn = null;
    }
    this.#timer ||= setTimeout(() => this.#draw(), DRAW_MS);
  }

  #draw() {
    clearTimeout(this.#timer);
    this.#timer = 0;
    if (this.#undrawn === "") return;
    if (this.#undrawn === null) this.#screen.clear();
    this.#screen.write(this.#undrawn ?? this.window.text);
    this.#undrawn = "";
    this.#show(this.#status);
    this.#finder.update();
    if (this.#following) this.#scrollTo(this.#view.scrollHeight);
  }

  /**
   * Changes one side of the window and redraws, with what is on screen staying put.
   * @param {"top" | "bottom"} side
   * @param {() => void} change
   */
  #reshape(side, change) {
    this.#draw();
    const { scrollTop, scrollHeight } = this.#view;
    change();
    this.#undrawn = null;
    this.#draw();
    this.#scrollTo(scrollTop + (side === "top" ? this.#view.scrollHeight - scrollHeight : 0));
  }

  /** @param {number} top */
  #scrollTo(top) {
    this.#view.scrollTop = top;
    this.#lastScroll = this.#view.scrollTop;
  }

  #scrolled() {
    const { scrollTop, scrollHeight, clientHeight } = this.#view;
    const atEnd = scrollHeight - scrollTop - clientHeight < 4;
    if (scrollTop < this.#lastScroll && !atEnd) this.follow(false);
    else if (scrollTop > this.#lastScroll && atEnd && this.#status !== "held") this.follow(true);
    this.#lastScroll = scrollTop;
  }

  async #loadEarlier() {
    this.follow(false);
    const end = this.window.start;
    const offset = Math.max(0, end - PAGE_BYTES);
    const chunk = chunkOf(await this.read(offset, end), offset);
    if (this.window.start !== end) return;
    this.#reshape("top", () => this.window.prepend(chunk));
    if (!this.window.full) return;
    this.#disconnect("held");
    this.#reshape("bottom", () => this.window.drop("newest"));
  }

  #loadLater() {
    this.#reshape("top", () => this.window.drop("oldest"));
    this.#connect("", this.window.end);
  }

  /**
   * Reads the bytes from one offset up to another.
   * @param {number} from
   * @param {number} to
   * @param {AbortSignal} [signal]
   */
  async read(from, to, signal) {
    const url = `/api/runs/${this.#root.dataset.run}/artifacts/logs/run.txt`;
    const response = await request("GET", url, { headers: { Range: `bytes=${from}-${to - 1}` }, signal });
    return new Uint8Array(await response.arrayBuffer());
  }

  /**
   * Shows the log from offset on, starting with what the caller has already read of it.
   * @param {number} offset
   * @param {import("./logwindow.js").Chunk} chunk
   */
  jump(offset, chunk = { offset, next: offset, text: "" }) {
    this.follow(false);
    this.#stop();
    this.window = new LogWindow();
    this.#reshape("bottom", () => this.window.append(chunk));
    this.#scrollTo(0);
    this.#connect("", chunk.next);
  }

  /** @param {boolean} on Whether the view keeps to the end. */
  follow(on) {
    this.#following = on;
    find(this.#root, "[data-follow]").ariaPressed = `${on}`;
    if (!on) return;
    if (this.#status === "held") this.#connect(`tail=${TAIL_BYTES}`);
    this.#scrollTo(this.#view.scrollHeight);
  }

  /** @param {keyof typeof STATUS} status */
  #show(status) {
    this.#status = status;
    const label = find(this.#root, "[data-status]");
    if (label.dataset.status !== status) label.textContent = STATUS[status];
    label.dataset.status = status;
    find(this.#root, "[data-earlier]").hidden = this.window.start <= 0;
    find(this.#root, "[data-first]").hidden = this.window.start <= 0;
    find(this.#root, "[data-later]").hidden = status !== "held";
    find(this.#root, "[data-nothing]").hidden = status !== "ended" || this.window.end > 0;
  }
}

/** @param {HTMLElement} root */
export function mount(root) {
  new LogViewer(root);
}
