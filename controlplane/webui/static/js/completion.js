// Suggests the keys and values that a JSON Schema allows at a place in a block-style YAML document.

/** @typedef {{label: string, apply: string, info?: string}} Suggestion */

const LINE = /^(\s*(?:-\s+)*)([\w.-]*)(:\s*)?(.*)$/;

/**
 * @param {any} schema
 * @param {string[]} lines The whole document.
 * @param {number} row The cursor's line, from 0.
 * @param {number} column
 * @returns {{typed: string, suggestions: Suggestion[]}}
 */
export function complete(schema, lines, row, column) {
  const [, lead = "", key = "", colon, rest = ""] = LINE.exec(lines[row].slice(0, column)) ?? [];
  /** @param {any} node */
  const resolve = (node = {}) => {
    const { $ref, ...own } = node;
    /** @type {any} */
    const base = $ref ? resolve(schema.$defs[$ref.split("/").at(-1)]) : {};
    return { ...base, ...own };
  };
  let node = schema;
  for (const name of parentKeys(lines, row, lead.length)) {
    node = resolve(node.properties?.[name]);
    if (node.items) node = resolve(node.items);
  }

  if (colon) {
    const value = resolve(node.properties?.[key]);
    const values =
      value.type === "boolean" ? [true, false] : (value.examples ?? (value.const ? [value.const] : []));
    const space = colon === ":" ? " " : "";
    return {
      typed: rest,
      suggestions: values.map((/** @type {unknown} */ v) => ({ label: `${v}`, apply: `${space}${v}` })),
    };
  }
  const taken = siblingKeys(lines, row, lead);
  const names = rest ? [] : Object.keys(node.properties ?? {}).filter((name) => !taken.has(name));
  return {
    typed: key,
    suggestions: names.map((name) => ({
      label: name,
      apply: `${name}: `,
      info: node.properties[name].description,
    })),
  };
}

/**
 * Lists the keys that enclose a line whose key starts at indent, outermost first.
 * @param {string[]} lines
 * @param {number} row
 * @param {number} indent
 */
function parentKeys(lines, row, indent) {
  const keys = [];
  for (let i = row - 1; i >= 0 && indent > 0; i--) {
    const [, lead = "", key, colon] = LINE.exec(lines[i]) ?? [];
    if (!colon || lead.length >= indent) continue;
    keys.unshift(key);
    indent = lead.length;
  }
  return keys;
}

/**
 * Collects the other keys of the mapping that a line belongs to.
 * @param {string[]} lines
 * @param {number} row
 * @param {string} own What precedes that line's key: spaces, and a dash if it starts a list item.
 */
function siblingKeys(lines, row, own) {
  const keys = new Set();
  for (const step of own.includes("-") ? [1] : [-1, 1]) {
    for (let i = row + step; i >= 0 && i < lines.length; i += step) {
      const [, lead = "", key, colon] = LINE.exec(lines[i]) ?? [];
      if (!colon || lead.length > own.length) continue;
      const startsItem = lead.includes("-");
      if (lead.length < own.length || (startsItem && step > 0)) break;
      keys.add(key);
      if (startsItem) break;
    }
  }
  return keys;
}
