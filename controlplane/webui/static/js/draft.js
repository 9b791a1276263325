// A draft while it is edited: what the server holds, what the editor holds, and the way from one to the other.

import { ApiError, api } from "./api.js";
import { forEditing, forSaving } from "./plantext.js";
import { Unsaved } from "./unsaved.js";

/**
 * @typedef {object} Saved A draft as the API gives it.
 * @property {string} draft_id
 * @property {string} name
 * @property {string} yaml
 * @property {string} revision
 * @property {boolean} editable
 * @property {string | null} plan_sha256
 * @property {import("./textarea.js").Problem[]} problems
 */

export class Draft {
  /** The latest that is known of the server's. */
  saved;
  /** The editor's text. */
  text;
  /** The revision that text was edited from. If it is not the saved one, the two are in conflict. */
  #base;
  #unsaved;

  /** @param {Saved} saved */
  constructor(saved) {
    this.saved = saved;
    this.#unsaved = new Unsaved(saved.draft_id);
    const kept = saved.editable ? this.#unsaved.load() : null;
    this.text = kept?.text ?? forEditing(saved.yaml);
    this.#base = kept && this.dirty ? kept.revision : saved.revision;
    if (kept) this.#unsaved.store(kept); // this tab takes it over, and so may forget it
    this.keep();
  }

  get dirty() {
    return this.text !== forEditing(this.saved.yaml);
  }

  get inConflict() {
    return this.#base !== this.saved.revision;
  }

  /** The text with the line ends and byte-order mark that it was saved with. */
  get yaml() {
    return forSaving(this.text, this.saved.yaml);
  }

  get #path() {
    return `/api/plans/drafts/${this.saved.draft_id}`;
  }

  /** Keeps unsaved text in the browser, and reports whether all text is now safe. */
  keep() {
    return this.#unsaved.store(this.dirty ? { text: this.text, revision: this.#base } : null) || !this.dirty;
  }

  /** Saves the text, and reports false if someone else saved first. */
  async save() {
    try {
      const headers = { "If-Match": `"${this.#base}"` };
      this.saved = await api("PUT", this.#path, { body: { yaml: this.yaml }, headers });
      this.#base = this.saved.revision;
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.status === 404)
        error.message = "Someone has deleted this plan. To keep your text, choose Duplicate under More.";
      if (error.status !== 412) throw error;
      await this.reread();
    }
    this.keep();
    return !this.inConflict;
  }

  /** Learns what the server holds now. */
  async reread() {
    this.saved = await api("GET", this.#path);
    if (!this.dirty) this.#base = this.saved.revision;
  }

  /** Settles a conflict for the editor's text, so that the next save replaces the other. */
  prevail() {
    this.#base = this.saved.revision;
  }

  /** Goes back to the saved text. */
  discard() {
    this.text = forEditing(this.saved.yaml);
    this.prevail();
    this.keep();
  }

  /** Saves the text as a new draft, and gives its id. */
  async copy() {
    const copy = await api("POST", "/api/plans/drafts", { body: { yaml: this.yaml } });
    this.discard();
    return copy.draft_id;
  }
}
