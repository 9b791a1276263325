// Package schematest holds real output against the JSON Schemas that describe it.
package schematest

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"
)

// Check returns how the JSON document departs from the schema in the named file, or nil.
func Check(t testing.TB, schemaPath string, document []byte) error {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(schemaPath)
	require.NoError(t, err)
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(document))
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

// Valid fails the test unless the JSON document fits the schema in the named file.
func Valid(t testing.TB, schemaPath string, document []byte) {
	t.Helper()
	require.NoError(t, Check(t, schemaPath, document), "%s", document)
}

// ValidFile is [Valid] for the file at path, or for each line of a ".jsonl" file.
func ValidFile(t testing.TB, schemaPath, path string) {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NotEmpty(t, data, path)
	if !strings.HasSuffix(path, ".jsonl") {
		Valid(t, schemaPath, data)
		return
	}
	for line := range bytes.Lines(data) {
		Valid(t, schemaPath, line)
	}
}
