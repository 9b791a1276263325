// Package webui is Runtower's web console.
//
// [New] returns its handler. A page is rendered on the server from the same operations of package
// controlplane as the API, so it shows what its viewer may see and nothing more. Pages only read: each
// change and each live update goes through /api, from small scripts that are embedded as written.
// Nothing is loaded from another host, and the content security policy allows no inline script or style.
//
// To add a page, write a function from a visit to a page, list it in routes.go, and define "main" in
// templates/pages. The templates in templates/parts and the functions in format.go serve every page.
package webui
