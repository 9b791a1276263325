package coalesce

import (
	"bytes"
	"io"
	"net"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func connect(t *testing.T) (server, client net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	client, err = net.Dial("tcp", listener.Addr().String())
	require.NoError(t, err)
	server, err = Listener{listener}.Accept()
	require.NoError(t, err)
	t.Cleanup(func() { _, _ = client.Close(), server.Close() })
	return server, client
}

func TestEverythingWrittenBeforeACloseArrivesInOrder(t *testing.T) {
	server, client := connect(t)
	var want []byte
	for i := range 50_000 {
		want = append(want, byte(i), byte(i>>8), 0)
	}
	go func() {
		defer server.Close()
		for i := 0; i < len(want); i += 3 {
			_, err := server.Write(want[i : i+3])
			assert.NoError(t, err)
		}
	}()
	got, err := io.ReadAll(client)
	require.NoError(t, err)
	assert.True(t, bytes.Equal(want, got))
}

func TestWritesFailOnceThePeerHasGone(t *testing.T) {
	server, client := connect(t)
	require.NoError(t, client.Close())
	var err error
	for written := 0; err == nil; written += maxPending {
		require.Less(t, written, 1<<30, "writes pile up without bound")
		_, err = server.Write(make([]byte, maxPending))
	}
	assert.NotErrorIs(t, err, net.ErrClosed, "the error names the cause")
}
