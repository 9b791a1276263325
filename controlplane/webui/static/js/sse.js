// Server-sent events over fetch. EventSource hides the status of a refusal, and gives up for good on
// the 503 that an ingress sends while the appliance restarts.

import { ApiError, announceSignedOut, request } from "./api.js";

const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 8000;

/** Cuts a stream of text into events, wherever its pieces happen to end. */
export class EventParser {
  #rest = "";

  /**
   * @param {string} text
   * @returns {{type: string, data: string}[]}
   */
  push(text) {
    const frames = (this.#rest + text).split("\n\n");
    this.#rest = frames.pop() ?? "";
    return frames.flatMap((frame) => {
      const lines = frame.split("\n");
      /** @param {string} field */
      const values = (field) =>
        lines.filter((line) => line.startsWith(field)).map((line) => line.slice(field.length).trimStart());
      const [type] = values("event:");
      return type ? [{ type, data: values("data:").join("\n") }] : [];
    });
  }
}

/**
 * @typedef {object} Subscriber
 * @property {() => string} url Asked for again at each reconnection.
 * @property {(type: string, data: any) => void} onEvent
 * @property {(connected: boolean) => void} onConnection
 * @property {(error: ApiError) => void} [onRefusal] The server said no; nothing more will come.
 */

/**
 * Follows a stream, and reconnects until the returned function is called or the login ends.
 * @param {Subscriber} subscriber
 * @returns {() => void}
 */
export function subscribe(subscriber) {
  const controller = new AbortController();
  const stop = () => controller.abort();
  document.addEventListener("signed-out", stop, { signal: controller.signal });
  keepConnected(subscriber, controller.signal);
  return stop;
}

/**
 * @param {Subscriber} subscriber
 * @param {AbortSignal} signal
 */
async function keepConnected({ url, onEvent, onConnection, onRefusal }, signal) {
  for (let delay = FIRST_RETRY_MS; !signal.aborted; delay = Math.min(2 * delay, LAST_RETRY_MS)) {
    try {
      const response = await request("GET", url(), { background: true, signal });
      delay = FIRST_RETRY_MS;
      onConnection(true);
      await read(response, onEvent, signal);
    } catch (error) {
      if (error instanceof ApiError && error.status >= 400 && error.status < 500 && error.status !== 429) {
        return onRefusal?.(error);
      }
    }
    // Said only after the wait, since leaving the page also breaks the stream.
    await new Promise((resolve) => setTimeout(resolve, delay));
    if (!signal.aborted) onConnection(false);
  }
}

/**
 * @param {Response} response
 * @param {Subscriber["onEvent"]} onEvent
 * @param {AbortSignal} signal
 */
async function read(response, onEvent, signal) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  const parser = new EventParser();
  while (reader) {
    const { done, value } = await reader.read();
    if (done) return;
    for (const { type, data } of parser.push(value)) {
      if (signal.aborted) return;
      if (type === "signed_out") return announceSignedOut();
      onEvent(type, data ? JSON.parse(data) : {});
    }
  }
}
