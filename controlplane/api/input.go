package api

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/internal/textfile"
)

// The request's body is larger than 8 MiB; send less.
const reasonRequestTooLarge = "request_too_large"

// body returns the request's body as UTF-8, however the file that it came from was saved.
// No body counts as an empty object.
func (c *call) body() ([]byte, error) {
	data, err := io.ReadAll(http.MaxBytesReader(c.w, c.r.Body, ingress.MaxBodyBytes))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, refusal(http.StatusRequestEntityTooLarge, reasonRequestTooLarge, "the body is larger than "+textfile.Size(ingress.MaxBodyBytes))
	}
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err != nil {
		return nil, controlplane.Invalidf("the body cannot be read: %v", err)
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return []byte("{}"), nil
	}
	return data, nil
}

// decode reads the JSON body into a struct. An unknown field is refused, since a mistyped "dry_run"
// would otherwise run for real. No message repeats a value, which may be a password.
func (c *call) decode(into any) error {
	data, err := c.body()
	if err != nil {
		return err
	}
	err = json.Unmarshal(data, into, json.RejectUnknownMembers(true))
	wrong, isJSON := errors.AsType[*json.SemanticError](err)
	switch {
	case err == nil:
		return nil
	case !isJSON:
		return controlplane.Invalidf("the body is not valid JSON, or names a field twice")
	case wrong.JSONPointer == "":
		return controlplane.Invalidf("the body must be a JSON object")
	case errors.Is(err, json.ErrUnknownName):
		return controlplane.Invalidf("this route has no field %.64q", wrong.JSONPointer[1:])
	default:
		return controlplane.Invalidf("the field %.64q must be %s", wrong.JSONPointer[1:], describe(wrong.GoType))
	}
}

func describe(t reflect.Type) string {
	if t == reflect.TypeFor[time.Time]() {
		return "a time such as 2026-01-31T09:00:00Z"
	}
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	case reflect.Struct, reflect.Map:
		return "an object"
	default:
		return "a whole number"
	}
}

// query reads a request's parameters. It keeps the first fault in err.
type query struct {
	r   *http.Request
	err error
}

func (c *call) query() *query { return &query{r: c.r} }

func (q *query) text(name string) string { return q.r.URL.Query().Get(name) }

// number returns zero for a parameter that is absent.
func (q *query) number(name string) int64 {
	text := q.text(name)
	if text == "" {
		return 0
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < 0 {
		q.refuse(name, "a whole number that is not negative")
	}
	return n
}

// flag returns false for a parameter that is absent.
func (q *query) flag(name string) bool {
	value, err := strconv.ParseBool(cmp.Or(q.text(name), "false"))
	if err != nil {
		q.refuse(name, "true or false")
	}
	return value
}

// list takes a parameter that is repeated, or has commas, or both.
func (q *query) list(name string) []string {
	return strings.FieldsFunc(strings.Join(q.r.URL.Query()[name], ","), func(r rune) bool { return r == ',' || r == ' ' })
}

// time takes an RFC 3339 time, or a date for its midnight in UTC.
func (q *query) time(name string) time.Time {
	text := q.text(name)
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t
		}
	}
	if text != "" {
		q.refuse(name, fmt.Sprintf("a date, or %s", describe(reflect.TypeFor[time.Time]())))
	}
	return time.Time{}
}

func (q *query) page() controlplane.Page {
	return controlplane.Page{Limit: int(q.number("limit")), Cursor: q.text("cursor")}
}

func (q *query) refuse(name, want string) {
	if q.err == nil {
		q.err = controlplane.Invalidf("the parameter %q must be %s", name, want)
	}
}
