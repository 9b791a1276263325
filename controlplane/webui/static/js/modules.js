// An element with data-module="NAME" is handed, once, to the mount function of NAME.js.

import { findAll } from "./dom.js";

const mounted = new WeakSet();

/** Mounts every module that the page names and that is not mounted yet. */
export function mountModules() {
  const fresh = findAll(document, "[data-module]").filter((element) => !mounted.has(element));
  return Promise.all(
    fresh.map(async (element) => {
      mounted.add(element);
      const module = await import(`./${element.dataset.module}.js`);
      await module.mount(element);
    }),
  );
}
