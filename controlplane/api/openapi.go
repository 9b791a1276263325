package api

import (
	_ "embed"
	"net/http"
)

//go:embed openapi.yaml
var description []byte

func describeAPI(c *call) error { return c.send(http.StatusOK, "application/yaml", description, nil) }
