// Small helpers for building and finding elements. Nothing here parses markup, so text stays text.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * Builds an element. Attributes that are false or undefined are left out.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string | number | boolean | undefined>} [attributes]
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : `${value}`);
  }
  for (const child of children) if (child) element.append(child);
  return element;
}

/**
 * Builds an SVG element.
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...Node} children
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

/**
 * Builds one of the icons of templates/parts/icons.html.
 * @param {string} name
 * @param {string} [classes]
 */
export function icon(name, classes = "") {
  return svg("svg", { class: `icon ${classes}`, "aria-hidden": "true" }, svg("use", { href: `#i-${name}` }));
}

/**
 * Finds an element that the template is known to hold.
 * @template {Element} [T=HTMLElement]
 * @param {ParentNode} root
 * @param {string} selector
 * @param {new () => T} [type]
 * @returns {T}
 */
export function find(root, selector, type) {
  const element = root.querySelector(selector);
  if (!(element instanceof (type ?? HTMLElement))) throw new Error(`the page has no ${selector}`);
  return /** @type {T} */ (element);
}

/**
 * Finds every matching element.
 * @param {ParentNode} root
 * @param {string} selector
 */
export function findAll(root, selector) {
  return /** @type {HTMLElement[]} */ ([...root.querySelectorAll(selector)]);
}

/**
 * Handles an event for matching elements, also those that a live refresh adds later.
 * @param {Document | HTMLElement} root
 * @param {string} type
 * @param {string} selector
 * @param {(element: HTMLElement, event: Event) => void} handler
 */
export function delegate(root, type, selector, handler) {
  root.addEventListener(type, (event) => {
    const element = event.target instanceof Element && event.target.closest(selector);
    if (element instanceof HTMLElement) handler(element, event);
  });
}

/**
 * Gives "1 step" or "1,200 steps".
 * @param {number} n
 * @param {string} noun
 */
export function plural(n, noun) {
  return `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
}

/**
 * Opens a modal dialog, and resolves as it closes. The "close" event comes a frame later, which is
 * time enough for the next click to meet a form that is still waiting for the answer.
 * @param {HTMLDialogElement} dialog
 * @returns {Promise<void>}
 */
export function untilClosed(dialog) {
  dialog.showModal();
  return new Promise((resolve) => {
    new MutationObserver((_, observer) => {
      observer.disconnect();
      resolve();
    }).observe(dialog, { attributeFilter: ["open"] });
  });
}

/**
 * Puts a dialog on the page for as long as it is open.
 * @param {HTMLDialogElement} dialog
 */
export async function showOnce(dialog) {
  document.body.append(dialog);
  await untilClosed(dialog);
  dialog.remove();
}
