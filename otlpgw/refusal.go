package otlpgw

import (
	"errors"
	"net/http"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/code"

	"github.com/runtower/runtower/otlpgw/internal/unpack"
	"github.com/runtower/runtower/otlpgw/internal/wire"
)

// refusal is an error as both transports say it.
type refusal struct {
	status  int
	code    code.Code
	message string
}

// refusalOf picks the answer that makes a client do the right thing. Clients
// drop data on a 500, so whatever is not known to be their fault is a 503.
func refusalOf(err error) refusal {
	as := func(status int, c code.Code) refusal {
		message := err.Error()
		return refusal{status, c, strings.ToValidUTF8(message[:min(len(message), 512)], "?")}
	}
	switch {
	case errors.Is(err, errCertificate):
		return as(http.StatusForbidden, code.Code_PERMISSION_DENIED)
	case errors.Is(err, errNoRoute):
		return as(http.StatusNotFound, code.Code_UNIMPLEMENTED)
	case errors.Is(err, errMethod):
		return as(http.StatusMethodNotAllowed, code.Code_UNIMPLEMENTED)
	case errors.Is(err, errContentType), errors.Is(err, unpack.ErrUnsupported):
		return as(http.StatusUnsupportedMediaType, code.Code_UNIMPLEMENTED)
	case errors.Is(err, unpack.ErrTooLarge), errors.Is(err, wire.ErrTooMany):
		return as(http.StatusRequestEntityTooLarge, code.Code_RESOURCE_EXHAUSTED)
	case errors.Is(err, wire.ErrMalformed), errors.Is(err, unpack.ErrCorrupt):
		return as(http.StatusBadRequest, code.Code_INVALID_ARGUMENT)
	case errors.Is(err, errStorage):
		err = errStorage // the cause names paths; it is for the log and the status
	}
	return as(http.StatusServiceUnavailable, code.Code_UNAVAILABLE)
}
