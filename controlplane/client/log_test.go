package client

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzLog holds that a stream cut anywhere gives the start of what the whole of it gives.
func FuzzLog(f *testing.F) {
	f.Add(":\n\nevent: log\ndata: {\"next\":2,\"text\":\"a\\n\"}\n\nevent: end\r\ndata: {\"state\":\"failed\"}\r\n\r\n", uint(30))
	f.Fuzz(func(t *testing.T, stream string, cut uint) {
		var whole, part strings.Builder
		reader := logReader{to: &whole}
		require.Equal(t, reader.read(strings.NewReader(stream)) == nil, reader.state != "")
		start := strings.TrimRight(stream[:cut%uint(len(stream)+1)], "\r")
		_ = (&logReader{to: &part}).read(strings.NewReader(start))
		require.True(t, strings.HasPrefix(whole.String(), part.String()))
	})
}
