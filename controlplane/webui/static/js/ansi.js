// Turns terminal output into styled runs of text: colours are kept, \r and backspace overwrite, and
// every other control sequence is dropped.

/**
 * A colour is an index into the 16 theme colours, or a CSS colour.
 * @typedef {{fg?: number | string, bg?: number | string, bold?: boolean, dim?: boolean, italic?: boolean, underline?: boolean}} Style
 * @typedef {{text: string, style: Style}} Run
 */

/** @type {Style} */
export const PLAIN = Object.freeze({});

// A sequence that the end of the line cuts short matches too, so that it never shows while it arrives.
const CONTROL =
  // biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are what it looks for
  /\x1b\[([0-?]*)[ -/]*([@-~]|$)|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)?|\x1b[ -/]*[0-~]?|[\x00-\x08\x0b-\x1f\x7f]/g;

/** @type {Record<number, Style>} */
const ATTRIBUTES = {
  1: { bold: true },
  2: { dim: true },
  3: { italic: true },
  4: { underline: true },
  22: { bold: false, dim: false },
  23: { italic: false },
  24: { underline: false },
  39: { fg: undefined },
  49: { bg: undefined },
};

/**
 * Reads one line, given the style that the line before it left.
 * @param {string} line
 * @param {Style} style
 * @returns {{runs: Run[], style: Style}}
 */
export function parseLine(line, style) {
  /** @type {Run[]} */
  let runs = [];
  let returned = false;
  let at = 0;
  /** @param {string} text */
  const write = (text) => {
    if (!text) return;
    // Only text after \r replaces the line, so CRLF and a trailing \r leave it standing.
    if (returned) runs = [];
    returned = false;
    runs.push({ text, style });
  };
  for (const match of line.matchAll(CONTROL)) {
    write(line.slice(at, match.index));
    at = match.index + match[0].length;
    const last = runs.at(-1);
    if (match[0] === "\r") returned = true;
    else if (match[0] === "\b" && last) last.text = last.text.slice(0, -1);
    else if (match[2] === "m") style = applyCodes(style, match[1].split(/[;:]+/).map(Number));
  }
  write(line.slice(at));
  return { runs, style };
}

/**
 * @param {Style} style
 * @param {number[]} codes
 * @returns {Style}
 */
function applyCodes(style, codes) {
  for (let code = codes.shift(); code !== undefined; code = codes.shift()) {
    const layer = Math.floor(code / 10) % 2 ? "fg" : "bg";
    if (code === 0) style = PLAIN;
    else if (code in ATTRIBUTES) style = { ...style, ...ATTRIBUTES[code] };
    else if (code === 38 || code === 48) style = { ...style, [layer]: extendedColour(codes) };
    else if (code >= 30 && code <= 47) style = { ...style, [layer]: code % 10 };
    else if (code >= 90 && code <= 107 && code % 10 < 8) style = { ...style, [layer]: 8 + (code % 10) };
  }
  return style;
}

/**
 * Takes "5;N" or "2;R;G;B" from the front of codes.
 * @param {number[]} codes
 */
function extendedColour(codes) {
  if (codes.shift() === 2) return `rgb(${codes.splice(0, 3).join(" ")})`;
  const n = codes.shift() ?? 0;
  if (n < 16) return n;
  if (n >= 232)
    return `rgb(${Array(3)
      .fill(8 + 10 * (n - 232))
      .join(" ")})`;
  const levels = [36, 6, 1].map((weight) => Math.floor((n - 16) / weight) % 6);
  return `rgb(${levels.map((level) => level && 55 + 40 * level).join(" ")})`;
}
