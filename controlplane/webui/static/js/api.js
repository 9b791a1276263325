// Calls to /api. Every failure becomes an ApiError that can be shown as it is.

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {{status?: number, reason?: string, requestId?: string, details?: any}} [about]
   */
  constructor(message, { status = 0, reason = "", requestId = "", details = {} } = {}) {
    super(message);
    /** The HTTP status, or 0 when no answer came. */
    this.status = status;
    this.reason = reason;
    this.requestId = requestId;
    this.details = details;
  }
}

/**
 * @typedef {object} CallOptions
 * @property {unknown} [body] Sent as JSON.
 * @property {Record<string, string>} [headers]
 * @property {boolean} [background] The user did not ask for it, so it must not keep the login alive.
 * @property {AbortSignal} [signal]
 */

/**
 * Sends a request and returns the successful response. When a fresh second factor is needed, it asks
 * for one and sends the request again.
 * @param {string} method
 * @param {string} path
 * @param {CallOptions} [options]
 * @returns {Promise<Response>}
 */
export async function request(method, path, options = {}) {
  const response = await send(method, path, options);
  if (response.ok) return response;
  const error = await errorOf(response);
  if (error.reason === "step_up_required") {
    const { stepUp } = await import("./stepup.js");
    if (await stepUp()) return request(method, path, options);
  }
  // On the sign-in and step-up routes, 401 means a wrong password or code, not a lost login.
  if (error.status === 401 && !path.startsWith("/api/auth/")) announceSignedOut();
  throw error;
}

/**
 * Sends a request and returns its JSON answer, or an empty object when it has none.
 * @param {string} method
 * @param {string} path
 * @param {CallOptions} [options]
 * @returns {Promise<any>}
 */
export async function api(method, path, options) {
  const text = await (await request(method, path, options)).text();
  return text ? JSON.parse(text) : {};
}

/** Tells the page that its login has ended. */
export function announceSignedOut() {
  document.dispatchEvent(new Event("signed-out"));
}

/**
 * @param {string} method
 * @param {string} path
 * @param {CallOptions} options
 */
async function send(method, path, { body, headers, background, signal }) {
  const all = new Headers(headers);
  if (body !== undefined) all.set("Content-Type", "application/json");
  if (background) all.set("X-Runtower-Background", "1");
  try {
    return await fetch(path, { method, headers: all, body: JSON.stringify(body), signal });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new ApiError("Runtower did not answer. Check your connection, then try again.");
  }
}

/** @param {Response} response */
async function errorOf(response) {
  // The ingress answers for itself in plain text.
  const { error = {} } = await response.json().catch(() => ({}));
  return new ApiError(error.message ?? `Runtower answered with status ${response.status}.`, {
    status: response.status,
    reason: error.reason_code,
    requestId: response.headers.get("X-Request-ID") ?? "",
    details: error.details ?? {},
  });
}
