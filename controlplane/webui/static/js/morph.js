// Updates elements in place, so that a refresh keeps the focus, the scroll position, the selection and
// what the user has typed, ticked or opened.

/** Attributes that the user or a script set, and that the server knows nothing of. */
const LOCAL = new Set(["open", "aria-busy", "style"]);

/**
 * Makes current look like next. An open dialog is left alone, and so are the children of a data-keep
 * element, which gets a "refreshed" event instead. Children with an id or data-key are matched by it.
 * @param {Element} current
 * @param {Element} next
 */
export function morph(current, next) {
  if (current.matches("dialog[open]")) return;
  for (const name of current.getAttributeNames()) {
    if (!next.hasAttribute(name) && !LOCAL.has(name)) current.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) {
    if (!LOCAL.has(name) && current.getAttribute(name) !== value) current.setAttribute(name, value);
  }
  if (current.hasAttribute("data-keep")) current.dispatchEvent(new Event("refreshed"));
  else morphChildren(current, next);
}

/**
 * Makes the children of current look like those of next.
 * @param {Element} current
 * @param {Element} next
 */
export function morphChildren(current, next) {
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const node of [...current.childNodes].reverse()) {
    const like = spare.get(keyOf(node)) ?? [];
    like.push(node);
    spare.set(keyOf(node), like);
  }
  const wanted = [...next.childNodes].map((node) => {
    const old = spare.get(keyOf(node))?.pop();
    if (old instanceof Element && node instanceof Element) morph(old, node);
    else if (old && old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
    return old ?? node;
  });
  for (const node of [...spare.values()].flat()) node.remove();
  // Moving an element would take the focus from it, so the others are placed around it.
  let before = null;
  for (const node of wanted.reverse()) {
    const placed = node.parentNode === current && node.nextSibling === before;
    if (!placed && !holdsFocus(node)) current.insertBefore(node, before);
    before = node;
  }
}

/** @param {Node} node */
function holdsFocus(node) {
  return node.contains(document.activeElement);
}

/**
 * A button that calls another route is another button: it must not change under the user's finger.
 * @param {Node} node
 */
function keyOf(node) {
  if (!(node instanceof Element)) return node.nodeName;
  return [node.nodeName, ...["id", "data-key", "data-api"].map((name) => node.getAttribute(name))].join(" ");
}
