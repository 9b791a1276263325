package strictyaml_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/strictyaml"
)

type sample struct {
	Name  string            `json:"name"`
	On    bool              `json:"on"`
	Count int               `json:"count,omitempty"`
	Tags  []string          `json:"tags"`
	Env   map[string]string `json:"env"`
	Addr  netip.Addr        `json:"addr"`
}

func decode(t *testing.T, src string, into *sample) []*strictyaml.Error {
	t.Helper()
	root, err := strictyaml.Parse([]byte(src))
	require.NoError(t, err)
	return strictyaml.Decode(root, into)
}

func TestDecodeConvertsOnlyWhatLosesNothing(t *testing.T) {
	got := sample{Name: "kept"}
	require.Empty(t, decode(t, "{name: null, on: true, count: 3.0, tags: web, env: {A: 8080, B: true, C: 1.5}, addr: 192.0.2.1}", &got))
	assert.Equal(t, sample{"kept", true, 3, []string{"web"}, map[string]string{"A": "8080", "B": "true", "C": "1.5"}, netip.MustParseAddr("192.0.2.1")}, got)

	for src, place := range map[string]string{
		"name: 1.10": "1:7", "name: True": "1:7", "name: 0x10": "1:7", "name: [a]": "1:7", "name: {a: b}": "1:7",
		"on: yes": "1:5", "on: 1": "1:5", "count: '3'": "1:8", "count: true": "1:8", "count: 1.5": "1:8", "count: 1e30": "1:8",
		"tags: {a: b}": "1:7", "tags: [a, null]": "1:11", "env: [a]": "1:6", "addr: x": "1:7", "nme: x": "1:1", "[]": "1:1",
	} {
		errs := decode(t, src, &sample{})
		require.Len(t, errs, 1, src)
		assert.Equal(t, place, placeOf(t, errs[0]), src)
	}
}

func TestDecodeBoundsItsErrors(t *testing.T) {
	assert.Len(t, decode(t, "tags: ["+strings.Repeat("[],", 500)+"]", &sample{}), strictyaml.MaxErrors)
}

func TestNearestOffersOnlyLikelySlips(t *testing.T) {
	choices := []string{"id", "run", "targets", "timeout", "continue_on_error"}
	for word, want := range map[string]string{
		"rnu": "run", "target": "targets", "Timeout": "timeout", "continue-on-error": "continue_on_error", "shell": "", "": "",
	} {
		assert.Equal(t, want, strictyaml.Nearest(word, choices), word)
	}
}
