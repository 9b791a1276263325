package e2e

import (
	"bytes"
	"io"
	"mime"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/strictyaml"
)

// contract holds every exchange of the clients that it watches against the OpenAPI description.
type contract struct {
	t       *testing.T
	root    *strictyaml.Node
	schemas *jsonschema.Compiler
	// unseen has the routes that have not answered with a success yet.
	unseen map[string]bool
}

func newContract(t *testing.T, description []byte) *contract {
	root, err := strictyaml.Parse(description)
	require.NoError(t, err)
	c := &contract{t, root, jsonschema.NewCompiler(), map[string]bool{}}
	c.schemas.AssertFormat()
	require.NoError(t, c.schemas.AddResource("file:///openapi", closed(root.Value(), "")))
	for _, path := range root.Get("paths").Fields {
		for _, method := range path.Value.Fields {
			if method.Key.Text != "parameters" {
				c.unseen[strings.ToUpper(method.Key.Text)+" "+path.Key.Text] = true
			}
		}
	}
	return c
}

// closed makes a field that is not described an error, which the published schemas must not.
// Named schemas and the parts of an allOf stay open, to be closed where they are used.
func closed(value any, parent string) any {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			closed(item, parent)
		}
	case map[string]any:
		for key, inner := range value {
			if parent == "schemas" {
				key = "allOf"
			}
			closed(inner, key)
		}
		if parent != "allOf" && (value["$ref"] != nil || value["properties"] != nil) {
			value["unevaluatedProperties"] = false
		}
	}
	return value
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func (c *contract) watch(client *apptest.Client) *apptest.Client {
	next := client.HTTP.Transport
	client.HTTP.Transport = roundTripFunc(func(request *http.Request) (*http.Response, error) {
		response, err := next.RoundTrip(request)
		if err == nil {
			c.check(request, response)
		}
		return response, err
	})
	return client
}

// pathOf returns the described path that a request's path is an instance of.
func (c *contract) pathOf(path string) string {
	for _, described := range c.root.Get("paths").Fields {
		pattern := regexp.MustCompile(`\{\w+\}`).ReplaceAllString(strings.Replace(described.Key.Text, "{path}", ".+", 1), "[^/]+")
		if regexp.MustCompile("^" + pattern + "$").MatchString(path) {
			return described.Key.Text
		}
	}
	return ""
}

// at follows keys, and any reference at their end. It returns the node, or nil, and its own keys.
func (c *contract) at(keys ...string) (*strictyaml.Node, []string) {
	node := c.root
	for _, key := range keys {
		node = node.Get(key)
	}
	if ref := node.Get("$ref"); ref != nil {
		return c.at(strings.Split(ref.Text, "/")[1:]...)
	}
	return node, keys
}

func (c *contract) check(request *http.Request, response *http.Response) {
	path, what := c.pathOf(request.URL.Path), request.Method+" "+request.URL.RequestURI()+" "+response.Status
	operation, keys := c.at("paths", path, strings.ToLower(request.Method))
	require.NotNil(c.t, operation, "%s: the route is not described", what)
	status := strconv.Itoa(response.StatusCode)
	if response.StatusCode < http.StatusBadRequest {
		delete(c.unseen, request.Method+" "+path)
		c.checkRequest(what, request, operation, keys)
	} else if operation.Get("responses").Get(status) == nil {
		status = "default"
	}
	answer, keys := c.at(slices.Concat(keys, []string{"responses", status})...)
	require.NotNil(c.t, answer, "%s: the status is not described", what)
	if headers := answer.Get("headers"); headers != nil {
		for _, header := range headers.Fields {
			assert.NotEmpty(c.t, response.Header.Get(header.Key.Text), "%s: %s", what, header.Key.Text)
		}
	}
	mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	switch content := answer.Get("content"); {
	case content == nil:
		assert.Zero(c.t, response.ContentLength, what)
	case content.Get("*/*") != nil:
	case content.Get(mediaType) == nil:
		assert.Fail(c.t, "the type is not described", "%s: %s", what, mediaType)
	case mediaType == "application/json":
		body, err := io.ReadAll(response.Body)
		require.NoError(c.t, err)
		require.NoError(c.t, response.Body.Close())
		response.Body = io.NopCloser(bytes.NewReader(body))
		c.validate(what, keys, bytes.NewReader(body))
	}
}

// checkRequest holds that what the appliance accepted is described too.
func (c *contract) checkRequest(what string, request *http.Request, operation *strictyaml.Node, keys []string) {
	var names []string
	for _, parameter := range operation.At("parameters").Items {
		if ref := parameter.Get("$ref"); ref != nil {
			parameter, _ = c.at(strings.Split(ref.Text, "/")[1:]...)
		}
		names = append(names, parameter.Get("name").Text)
	}
	for name := range request.URL.Query() {
		assert.Contains(c.t, names, name, what)
	}
	if request.ContentLength == 0 {
		assert.Nil(c.t, operation.Get("requestBody").Get("required"), what)
		return
	}
	body, err := request.GetBody()
	require.NoError(c.t, err)
	c.validate(what+", request", slices.Concat(keys, []string{"requestBody"}), body)
}

func (c *contract) validate(what string, keys []string, body io.Reader) {
	pointer := "file:///openapi#"
	for _, key := range slices.Concat(keys, []string{"content", "application/json", "schema"}) {
		pointer += "/" + strings.ReplaceAll(key, "/", "~1")
	}
	schema, err := c.schemas.Compile(pointer)
	require.NoError(c.t, err, what)
	value, err := jsonschema.UnmarshalJSON(body)
	require.NoError(c.t, err, what)
	if err := schema.Validate(value); err != nil {
		assert.Fail(c.t, "this departs from controlplane/api/openapi.yaml", "%s\n%v", what, err)
	}
}
