package authn

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// ProviderLocal is the provider of accounts that have a password here.
const ProviderLocal = "local"

// Role is how much an account may do.
type Role string

// The roles, from least to most.
const (
	RoleViewer   Role = "viewer"
	RoleOperator Role = "operator"
	RoleAdmin    Role = "admin"
)

// ParseRole returns the role of that name.
func ParseRole(name string) (Role, error) {
	if Role(name).rank() == 0 {
		return "", fmt.Errorf("%w role %q: use viewer, operator or admin", ErrInvalid, name)
	}
	return Role(name), nil
}

// AtLeast reports whether r includes other. An unknown role includes none.
func (r Role) AtLeast(other Role) bool { return r.rank() > 0 && r.rank() >= other.rank() }

func (r Role) rank() int {
	return slices.Index([]Role{RoleViewer, RoleOperator, RoleAdmin}, r) + 1
}

// Identity is who someone is, and the role and labs given to them.
type Identity struct {
	// Username is for people to read. Only a local one is unique: compare IDs.
	Username string `json:"username"`
	// Provider is ProviderLocal or the name of a single sign-on provider.
	Provider string `json:"provider"`
	// Subject is the provider's stable id; it is empty for a local account.
	Subject string `json:"subject,omitempty"`
	Role    Role   `json:"role"`
	// Labs is sorted. Nil means every lab.
	Labs []string `json:"labs"`
}

// ID names the account for good: the lower-case user name of a local account,
// or "provider:subject". No user name holds a colon, so the two never meet.
func (i Identity) ID() string {
	if i.Provider == ProviderLocal {
		return strings.ToLower(i.Username)
	}
	return i.Provider + ":" + i.Subject
}

var usernamePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._@+-]{0,63}$`)

// CheckUsername says why a local account cannot have this name, if so.
func CheckUsername(name string) error {
	if !usernamePattern.MatchString(name) {
		return fmt.Errorf("%w user name %.80q: use 1 to 64 letters, digits and . _ @ + -, starting with a letter or digit", ErrInvalid, name)
	}
	return nil
}

// CheckLabs says why an account cannot have these labs, if so. Nil means every
// lab; an empty list is refused, so that it is never mistaken for that.
func CheckLabs(labs []string) error {
	if labs != nil && len(labs) == 0 {
		return fmt.Errorf("%w list of labs: name at least one", ErrInvalid)
	}
	for _, lab := range labs {
		if !printable(lab, 255) || strings.ContainsAny(lab, `,/\*`) {
			return fmt.Errorf("%w lab name %.80q: use the name of a file in labs/, without its extension", ErrInvalid, lab)
		}
	}
	return nil
}

// normalised returns the identity, checked and with its labs in order.
func (i Identity) normalised() (Identity, error) {
	if _, err := ParseRole(string(i.Role)); err != nil {
		return i, err
	}
	if err := CheckLabs(i.Labs); err != nil {
		return i, err
	}
	if i.Labs != nil {
		i.Labs = slices.Compact(slices.Sorted(slices.Values(i.Labs)))
	}
	return i, nil
}

// printable reports whether text is 1 to limit characters that are safe to
// show on a terminal.
func printable(text string, limit int) bool {
	return text != "" && utf8.ValidString(text) && utf8.RuneCountInString(text) <= limit &&
		!strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) })
}
