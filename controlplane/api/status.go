package api

import (
	"net/http"

	"github.com/runtower/runtower/controlplane"
)

func health(c *call) error { return c.ok(map[string]string{"status": "ok"}, nil) }

func status(c *call) error { return c.ok(c.plane.Status(c.caller)) }

func uiManifest(c *call) error { return c.ok(c.plane.UIManifest(c.caller)) }

func caCertificate(c *call) error {
	pem, err := c.plane.CACertificate(c.caller)
	if err == nil {
		c.w.Header().Set("Content-Disposition", `attachment; filename="runtower-ca.pem"`)
	}
	return c.send(http.StatusOK, "application/x-pem-file", pem, err)
}

func events(c *call) error {
	s := stream{call: c}
	return s.end(c.plane.Watch(c.r.Context(), c.caller, s.begin, func(event controlplane.Event) error {
		return s.event(event.Name, "", event.Data)
	}))
}
