// Setting up an authenticator app, and showing recovery codes.

import { api } from "./api.js";
import { askForCode, codeField } from "./codedialog.js";
import { h, icon, showOnce } from "./dom.js";

/**
 * Draws a PNG on a canvas, so that the content security policy needs no data: images.
 * @param {string} base64
 */
async function qrCode(base64) {
  const picture = await createImageBitmap(new Blob([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))]));
  const canvas = h("canvas", {
    class: "qr",
    width: picture.width,
    height: picture.height,
    role: "img",
    "aria-label": "QR code for your authenticator app",
  });
  canvas.getContext("2d")?.drawImage(picture, 0, 0);
  return canvas;
}

/**
 * Walks the user through enrolment, and reports whether it was completed.
 * @param {string} [why] Says what needs a second factor.
 */
export async function enrol(why = "") {
  const { secret, qr_png } = await api("POST", "/api/auth/mfa/enrolment");
  const answer = await askForCode(
    {
      id: "enrol",
      title: "Set up a second factor",
      label: "Turn on",
      submit: (code) => api("POST", "/api/auth/mfa", { body: { code } }),
    },
    h("p", {}, `${why} Scan this with an authenticator app, or type the key into it.`),
    await qrCode(qr_png),
    h(
      "div",
      { class: "command" },
      h("code", { id: "enrol-key" }, secret.replace(/(.{4})(?=.)/g, "$1 ")),
      h(
        "button",
        { class: "button small quiet", type: "button", "data-copy": secret, "aria-label": "Copy the key" },
        icon("copy"),
      ),
    ),
    codeField("The six digits that the app now shows."),
  );
  if (answer) await showRecoveryCodes(answer.recovery_codes);
  return Boolean(answer);
}

/**
 * Shows recovery codes until the user says that they are saved.
 * @param {string[]} codes
 * @returns {Promise<unknown>}
 */
export function showRecoveryCodes(codes) {
  const dialog = h(
    "dialog",
    { id: "recovery", "aria-labelledby": "recovery-title", closedby: "none" },
    h(
      "form",
      { method: "dialog", class: "stack" },
      h("h2", { id: "recovery-title" }, "Save your recovery codes"),
      h(
        "p",
        {},
        "Each one stands in for the app once. Keep them somewhere safe: they cannot be shown again.",
      ),
      h("ul", { class: "recovery-codes mono" }, ...codes.map((code) => h("li", {}, code))),
      h(
        "div",
        { class: "dialog-foot" },
        h("button", { class: "button", type: "button", "data-copy": codes.join("\n") }, icon("copy"), "Copy"),
        h("button", { class: "button primary" }, "I have saved them"),
      ),
    ),
  );
  return showOnce(dialog);
}
