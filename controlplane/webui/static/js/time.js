// The server writes times in UTC. Here they become the reader's own, always with the zone's name.

import { findAll } from "./dom.js";

/**
 * @param {Date} date
 * @param {boolean} brief Leaves out the seconds, and the year when it is this one.
 */
export function formatTime(date, brief) {
  const thisYear = date.getFullYear() === new Date().getFullYear();
  return date.toLocaleString("en-GB", {
    year: brief && thisYear ? undefined : "numeric",
    month: "short",
    day: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    second: brief ? undefined : "2-digit",
    timeZoneName: "short",
  });
}

/**
 * Gives "42s", "3m 5s" or "2h 10m".
 * @param {number} ms
 */
export function formatElapsed(ms) {
  const s = Math.max(0, Math.floor(ms / 1000));
  if (s < 60) return `${s}s`;
  if (s < 3600) return `${Math.floor(s / 60)}m ${s % 60}s`;
  if (s < 86400) return `${Math.floor(s / 3600)}h ${Math.floor(s / 60) % 60}m`;
  return `${Math.floor(s / 86400)}d ${Math.floor(s / 3600) % 24}h`;
}

/**
 * Rewrites the times under root, names the zone in data-zone elements, and fills local-time fields
 * from their data-utc.
 * @param {ParentNode} root
 */
export function localiseTimes(root) {
  for (const time of findAll(root, "time[datetime]")) {
    time.textContent = formatTime(new Date(time.getAttribute("datetime") ?? ""), "brief" in time.dataset);
  }
  for (const zone of findAll(root, "[data-zone]"))
    zone.textContent = formatTime(new Date(), true).split(" ").at(-1) ?? "";
  for (const field of findAll(root, "input[data-utc]")) {
    const date = new Date(field.dataset.utc ?? "");
    if (Number.isNaN(date.getTime())) continue;
    field.setAttribute(
      "value",
      new Date(date.getTime() - date.getTimezoneOffset() * 60000).toISOString().slice(0, 16),
    );
  }
}

/** Makes data-elapsed elements count on from the server's figure, so a wrong clock here does no harm. */
export function startClocks() {
  /** @type {WeakMap<Element, {given: string, seen: number}>} */
  const clocks = new WeakMap();
  const tick = () => {
    for (const element of findAll(document, "[data-elapsed]")) {
      const given = element.dataset.elapsed ?? "";
      const known = clocks.get(element);
      const clock = known?.given === given ? known : { given, seen: Date.now() };
      clocks.set(element, clock);
      element.textContent = formatElapsed(Number(given) + Date.now() - clock.seen);
    }
  };
  tick();
  setInterval(tick, 1000);
}
