package controlplane

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/runtower/runtower/authn"
)

const (
	// The one-time or recovery code is wrong or was used before; try the app's next one.
	reasonInvalidCode = "mfa_invalid_code"
	// This appliance has no second factor; set auth.mfa.enabled to use one.
	reasonMFADisabled = "mfa_disabled"
	// The account has no second factor yet; set one up on the account page.
	reasonNotEnrolled = "mfa_not_enrolled"
	// The account has a second factor; only `runtowerctl user reset-mfa` removes it.
	reasonEnrolled = "mfa_already_enrolled"
)

// SecondFactor is the state of the caller's second factor.
type SecondFactor struct {
	// Enabled tells whether the appliance asks for one.
	Enabled           bool `json:"enabled"`
	Enrolled          bool `json:"enrolled"`
	RecoveryCodesLeft int  `json:"recovery_codes_left"`
	// StepUpUntil is set while the last code still opens high-risk operations.
	StepUpUntil time.Time `json:"step_up_until,omitzero"`
}

func (p *Plane) secondFactorOf(c *Caller) SecondFactor {
	factor := SecondFactor{
		Enabled: p.config.Current().Auth.MFA.Enabled, Enrolled: c.account.Enrolled, RecoveryCodesLeft: c.account.RecoveryCodes,
	}
	if c.session != nil && p.now().Sub(c.session.SteppedUpAt) <= stepUpFor {
		factor.StepUpUntil = c.session.SteppedUpAt.Add(stepUpFor).UTC()
	}
	return factor
}

// checkEnrolled refuses unless the appliance uses a second factor and the caller has one, or has none, as wanted.
func (p *Plane) checkEnrolled(c *Caller, wanted bool) error {
	switch {
	case !p.config.Current().Auth.MFA.Enabled:
		return refuse(http.StatusConflict, reasonMFADisabled, "this appliance uses no second factor: auth.mfa.enabled turns it on")
	case wanted && !c.account.Enrolled:
		return refuse(http.StatusConflict, reasonNotEnrolled, "you have no second factor yet: set one up on the account page")
	case !wanted && c.account.Enrolled:
		return alreadyEnrolled()
	default:
		return nil
	}
}

func alreadyEnrolled() error {
	return refuse(http.StatusConflict, reasonEnrolled, "you have a second factor already: to replace it, ask for 'runtowerctl user reset-mfa'")
}

// BeginEnrolment returns a new secret for an authenticator app. It counts for nothing until [Plane.Enrol].
func (p *Plane) BeginEnrolment(c *Caller) (enrolment authn.Enrolment, err error) {
	err = p.perform(c, opBeginEnrolment, request{
		check: func() error { return p.checkEnrolled(c, false) },
		act: func() (err error) {
			if enrolment, err = authn.NewEnrolment("Runtower", c.account.Username); err != nil {
				return err
			}
			return p.elevate(c, func(e *authn.Elevation) { e.PendingSecret = enrolment.Secret })
		},
	})
	return enrolment, err
}

// Enrol completes this login's enrolment with the app's first code, which also counts as a step-up.
// It returns the recovery codes, which cannot be had again.
func (p *Plane) Enrol(c *Caller, code string) (recoveryCodes []string, err error) {
	err = p.perform(c, opEnrol, request{
		check: func() error {
			err := p.checkEnrolled(c, false)
			if err == nil && c.session.PendingSecret == "" {
				err = Invalidf("this login has begun no enrolment: begin again, and scan the new QR code")
			}
			return err
		},
		act: func() (err error) {
			recoveryCodes, err = p.accounts.Enrol(c.account.ID(), c.session.PendingSecret, code)
			if errors.Is(err, authn.ErrExists) {
				return alreadyEnrolled()
			}
			if err != nil {
				return accessError(err)
			}
			return p.elevate(c, func(e *authn.Elevation) { e.PendingSecret, e.SteppedUpAt = "", p.now() })
		},
	})
	return recoveryCodes, err
}

// StepUp takes a code from the app or a recovery code, and opens high-risk operations to this login
// for five minutes.
func (p *Plane) StepUp(ctx context.Context, c *Caller, code string) (SecondFactor, error) {
	target := map[string]any{}
	err := p.perform(c, opStepUp, request{
		target: target,
		// The code is spent here, ahead of the row, so that the row says whether it was right.
		check: func() error {
			if err := p.checkEnrolled(c, true); err != nil {
				return err
			}
			return accessError(p.codeTries.Try(ctx, c.account.ID(), "", func() (err error) {
				target["recovery_code"], err = p.accounts.UseCode(c.account.ID(), code)
				return err
			}))
		},
		act: func() error { return p.elevate(c, func(e *authn.Elevation) { e.SteppedUpAt = p.now() }) },
	})
	if err == nil {
		c, err = p.Identify(c.credential, c.origin)
	}
	if err != nil {
		return SecondFactor{}, err
	}
	return p.secondFactorOf(c), nil
}

// RenewRecoveryCodes replaces the caller's recovery codes.
func (p *Plane) RenewRecoveryCodes(c *Caller) (recoveryCodes []string, err error) {
	err = p.perform(c, opRenewRecovery, request{
		check: func() error { return p.checkEnrolled(c, true) },
		act: func() (err error) {
			recoveryCodes, err = p.accounts.RenewRecoveryCodes(c.account.ID())
			return err
		},
	})
	return recoveryCodes, err
}
