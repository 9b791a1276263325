// Keeps a plan's text exact on its way through a browser, whose editors know only \n.

const MAX_BYTES = 1024 * 1024;

/**
 * Gives the text as an editor holds it.
 * @param {string} text
 */
export function forEditing(text) {
  return text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
}

/**
 * Gives edited text the byte-order mark and line ends of the original, or the original if it is unchanged.
 * @param {string} edited
 * @param {string} original
 */
export function forSaving(edited, original) {
  if (edited === forEditing(original)) return original;
  const mark = original.startsWith("\uFEFF") ? "\uFEFF" : "";
  return mark + (/^[^\n]*\r\n/.test(original) ? edited.replaceAll("\n", "\r\n") : edited);
}

/**
 * Reads a file in UTF-8 or UTF-16, and refuses one that would lose characters.
 * @param {File} file
 */
export async function readPlanFile(file) {
  if (file.size > MAX_BYTES)
    throw new Error(`The file ${file.name} is larger than 1 MiB, the limit for a plan.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const [first, second] = bytes;
  let encoding = "utf-8";
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) encoding = "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) encoding = "utf-16be";
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    throw new Error(
      `The file ${file.name} is not UTF-8 or UTF-16 text. Save it as UTF-8 and import it again.`,
    );
  }
}
