/**
 * Asks for a second-factor code, and reports whether the refused request should be sent again.
 * @returns {Promise<boolean>}
 */
export async function stepUp() {
  return false;
}
