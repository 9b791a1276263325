package export

import (
	"errors"
	"fmt"
)

// ReasonPolicyDenied means that an export asked for quarantine or binary evidence without `confirm`, or that ui.exports does not allow it.
const ReasonPolicyDenied = "export_policy_denied"

// ErrPolicyDenied is what a Policy refuses with.
var ErrPolicyDenied = errors.New("the export is not allowed")

// Policy says what may be asked for beyond the default. The zero value allows nothing more.
type Policy struct {
	AllowQuarantine     bool
	AllowBinaryEvidence bool
}

// Check returns an error that matches ErrPolicyDenied unless all that contents adds is allowed,
// and the person who asked has confirmed it.
func (p Policy) Check(contents Contents, confirmed bool) error {
	switch {
	case contents.IncludeQuarantine && !p.AllowQuarantine:
		return fmt.Errorf("%w: the export policy keeps quarantined files out (ui.exports.allow_quarantine)", ErrPolicyDenied)
	case contents.IncludeBinaryEvidence && !p.AllowBinaryEvidence:
		return fmt.Errorf("%w: the export policy keeps binary evidence out (ui.exports.allow_binary_evidence)", ErrPolicyDenied)
	case contents != Contents{} && !confirmed:
		return fmt.Errorf("%w: quarantined files and binary evidence are not redacted, so including them needs confirm", ErrPolicyDenied)
	}
	return nil
}
