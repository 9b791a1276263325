// Package authn says who is asking: accounts, passwords, login sessions,
// bearer tokens and a second factor, kept in one file and no database.
//
// Start with [OpenAccounts]. [Accounts.Authenticate] checks a password,
// [Sessions] turns the result into a cookie value, [Tokens] serves scripts, and
// a [Throttle] slows guessing. Single sign-on is in the sub-package sso.
//
// What callers may rely on:
//
//   - Several processes may use one directory. Every lookup reads the account
//     as it is now, so a change of role shows at once, and a reset or a disable
//     ends the account's sessions and tokens at their next use.
//   - Passwords are stored as Argon2id hashes; cookies, tokens and recovery
//     codes as SHA-256 hashes. Secrets always come from crypto/rand, whatever
//     NewID is.
//   - An unknown user, a disabled one and a wrong password cost the same and
//     all give [ErrInvalidCredentials].
//
// The package decides nothing about rights and audits nothing: it hands its
// caller an [Identity] with a role and labs. Match its errors with errors.Is.
package authn
