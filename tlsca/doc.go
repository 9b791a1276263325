// Package tlsca runs small private certificate authorities out of a directory.
//
// Start with [OpenCA]. [CA.Server] gives a server certificate that renews itself, and [LoadPair]
// gives one that follows a pair of files; [ServerCert.TLSConfig] turns either into a TLS
// configuration.
//
// A client certificate is made in two steps, so that it can be audited in between: [CA.Sign]
// stores nothing, and what it returns opens no door until [CA.Admit] has recorded it. A server
// calls [CA.Check] for each request, and so sees a [CA.Revoke] by any process at once.
//
// An authority named "ui" keeps ui_ca.pem, ui_ca.key and ui_certs.json. Everything but the
// certificate is readable by its owner alone. All methods are safe for concurrent use, by
// several processes too.
package tlsca
