// A plan's unsaved text, kept in this browser so that it outlives a reload and an expired login.

/** @typedef {{text: string, revision: string}} Kept The text, and the revision that it was edited from. */

export class Unsaved {
  #key;

  /** @param {string} draft */
  constructor(draft) {
    this.#key = `runtower:unsaved:${document.body.dataset.user}:${draft}`;
  }

  /** @returns {Kept | null} */
  load() {
    try {
      // This tab's own text comes first, since another tab may be editing the same plan.
      return JSON.parse(sessionStorage.getItem(this.#key) ?? localStorage.getItem(this.#key) ?? "null");
    } catch {
      return null;
    }
  }

  /**
   * Keeps a text, or with null forgets it. Reports false when storage is full or switched off.
   * @param {Kept | null} kept
   */
  store(kept) {
    try {
      const own = sessionStorage.getItem(this.#key);
      if (kept) {
        for (const storage of [sessionStorage, localStorage])
          storage.setItem(this.#key, JSON.stringify(kept));
      } else if (own !== null) {
        sessionStorage.removeItem(this.#key);
        if (localStorage.getItem(this.#key) === own) localStorage.removeItem(this.#key);
      }
      return true;
    } catch {
      return false;
    }
  }
}
