package authn

import "errors"

var (
	// ErrInvalid marks a name, role, lab list, password or lifetime that cannot be stored.
	ErrInvalid = errors.New("invalid")
	// ErrExists marks an account or a token whose name is taken.
	ErrExists = errors.New("already exists")
	// ErrNotFound marks an account or a token that does not exist.
	ErrNotFound = errors.New("not found")
	// ErrDisabled marks an account that may not sign in or own new tokens.
	ErrDisabled = errors.New("account is disabled")
	// ErrInvalidCredentials is the one answer to every failed password or token check.
	ErrInvalidCredentials = errors.New("wrong user name, password or token")
	// ErrNoSession marks a cookie that is unknown, expired or revoked.
	ErrNoSession = errors.New("no such login session")
	// ErrInvalidCode marks a one-time or recovery code that is wrong or was used before.
	ErrInvalidCode = errors.New("the code is wrong or was used before")
	// ErrNotEnrolled marks an account without a second factor.
	ErrNotEnrolled = errors.New("no second factor is enrolled")
)
