package config

import (
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/internal/strictyaml"
)

func TestTheManualHasEveryKeyWithItsDefault(t *testing.T) {
	manual, err := os.ReadFile("../../docs/configuration.md")
	require.NoError(t, err)
	defaults := Default()
	var documented []string
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z_.]+)` \\| `(.*?)` \\| (.+) \\|$").FindAllStringSubmatch(string(manual), -1) {
		key := row[1]
		require.Contains(t, keys, key)
		documented = append(documented, key)
		want, err := json.Marshal(defaults.get(key))
		require.NoError(t, err)
		assert.JSONEq(t, string(want), row[2], key)
		assert.Equal(t, slices.Contains(uiKeys, key), strings.HasPrefix(row[3], "**UI.**"), key)
	}
	assert.Equal(t, keys, documented)
}

func TestTheSchemaHasEveryKeyWithItsDefault(t *testing.T) {
	defaults, err := json.Marshal(Default())
	require.NoError(t, err)
	schematest.Valid(t, "schema/config.schema.json", defaults)

	text, err := os.ReadFile("schema/config.schema.json")
	require.NoError(t, err)
	schema, err := strictyaml.Parse(text)
	require.NoError(t, err)
	var defaultsOf func(*strictyaml.Node) any
	defaultsOf = func(node *strictyaml.Node) any {
		if value := node.Get("default"); value != nil {
			return value.Value()
		}
		section := map[string]any{}
		for _, field := range node.Get("properties").Fields {
			section[field.Key.Text] = defaultsOf(field.Value)
		}
		return section
	}
	described, err := json.Marshal(defaultsOf(schema))
	require.NoError(t, err)
	assert.JSONEq(t, string(defaults), string(described))
}

func TestEveryRuleHasAKeyAndEveryKeyItsOwnVariable(t *testing.T) {
	for key := range rules {
		assert.Contains(t, keys, key)
	}
	variables := map[string]bool{}
	for _, key := range keys {
		variables[EnvName(key)] = true
	}
	assert.Len(t, variables, len(keys))
}
