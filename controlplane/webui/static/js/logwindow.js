// The part of a log that the page holds: one unbroken range of its bytes, of bounded size.

/** @typedef {{offset: number, next: number, text: string}} Chunk */

export const WINDOW_BYTES = 768 * 1024;

export class LogWindow {
  /** @type {Chunk[]} */
  #chunks = [];
  /** The offset of the first byte held, and of the one after the last. Both are -1 before any. */
  start = -1;
  end = -1;

  get text() {
    return this.#chunks.map((chunk) => chunk.text).join("");
  }

  get full() {
    return this.end - this.start > WINDOW_BYTES;
  }

  /**
   * Adds what follows. A chunk from elsewhere replaces what is held, and false says so.
   * @param {Chunk} chunk
   */
  append(chunk) {
    const follows = chunk.offset === this.end;
    if (!follows) {
      this.#chunks = [];
      this.start = chunk.offset;
    }
    this.#chunks.push(chunk);
    this.end = chunk.next;
    return follows;
  }

  /** @param {Chunk} chunk Must end where the window starts. */
  prepend(chunk) {
    this.#chunks.unshift(chunk);
    this.start = chunk.offset;
  }

  /**
   * Frees half of the window, so that redrawing it is rare.
   * @param {"oldest" | "newest"} side
   */
  drop(side) {
    while (this.#chunks.length > 1 && this.end - this.start > WINDOW_BYTES / 2) {
      if (side === "oldest") this.start = this.#chunks.shift()?.next ?? this.start;
      else this.end = this.#chunks.pop()?.offset ?? this.end;
    }
  }
}

/**
 * Decodes bytes read at offset, from their first whole line, or else their first whole character.
 * @param {Uint8Array} bytes
 * @param {number} offset
 * @returns {Chunk}
 */
export function chunkOf(bytes, offset) {
  let skip = 0;
  if (offset > 0) {
    skip = bytes.subarray(0, -1).indexOf(10) + 1;
    while (skip < 3 && (bytes[skip] & 0xc0) === 0x80) skip++;
  }
  return {
    offset: offset + skip,
    next: offset + bytes.length,
    text: new TextDecoder().decode(bytes.subarray(skip)),
  };
}
