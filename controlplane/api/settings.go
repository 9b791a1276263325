package api

import (
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

func getSettings(c *call) error { return c.ok(c.plane.Settings(c.caller)) }

func updateSettings(c *call) error {
	var body struct {
		Confirm bool                      `json:"confirm"`
		Keys    map[string]jsontext.Value `json:",embed"`
	}
	if err := c.decode(&body); err != nil {
		return err
	}
	update, err := json.Marshal(body.Keys)
	if err != nil {
		return err
	}
	return c.ok(c.plane.UpdateSettings(c.caller, update, body.Confirm))
}
