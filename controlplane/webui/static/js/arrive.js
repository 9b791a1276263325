// A link from another site brings no SameSite=Strict cookie, so whoever follows one looks signed out.
// Asking for the same page again, from this site, does bring it.

export function mount() {
  location.replace(location.pathname + location.search);
}
