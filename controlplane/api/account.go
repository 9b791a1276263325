package api

import "net/http"

type codeBody struct {
	Code string `json:"code"`
}

func stepUp(c *call) error {
	var body codeBody
	if err := c.decode(&body); err != nil {
		return err
	}
	return c.ok(c.plane.StepUp(c.r.Context(), c.caller, body.Code))
}

func beginEnrolment(c *call) error { return c.ok(c.plane.BeginEnrolment(c.caller)) }

func enrol(c *call) error {
	var body codeBody
	if err := c.decode(&body); err != nil {
		return err
	}
	return c.recoveryCodes(c.plane.Enrol(c.caller, body.Code))
}

func renewRecoveryCodes(c *call) error { return c.recoveryCodes(c.plane.RenewRecoveryCodes(c.caller)) }

func (c *call) recoveryCodes(codes []string, err error) error {
	return c.ok(map[string]any{"recovery_codes": codes}, err)
}

func listTokens(c *call) error {
	q := c.query()
	page := q.page()
	if q.err != nil {
		return q.err
	}
	return c.ok(c.plane.Tokens(c.caller, page))
}

func createToken(c *call) error {
	var body struct {
		Name       string `json:"name"`
		TTLSeconds int64  `json:"ttl_seconds"`
	}
	if err := c.decode(&body); err != nil {
		return err
	}
	token, err := c.plane.CreateToken(c.caller, body.Name, body.TTLSeconds)
	return c.answer(http.StatusCreated, token, err)
}

func revokeToken(c *call) error { return c.done(c.plane.RevokeToken(c.caller, c.param("id"))) }

func startBreakGlass(c *call) error {
	var body struct {
		Reason          string `json:"reason"`
		DurationSeconds int    `json:"duration_seconds"`
	}
	if err := c.decode(&body); err != nil {
		return err
	}
	return c.ok(c.plane.StartBreakGlass(c.caller, body.Reason, body.DurationSeconds))
}

func endBreakGlass(c *call) error { return c.done(c.plane.EndBreakGlass(c.caller)) }
