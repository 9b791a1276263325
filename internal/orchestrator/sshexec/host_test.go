package sshexec

import (
	"bytes"
	"crypto/ed25519"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/ssh/agent"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/internal/proctest"
	"github.com/runtower/runtower/internal/sshtest"
	"github.com/runtower/runtower/internal/textfile/textfiletest"
	"github.com/runtower/runtower/runbundle"
)

func optionsFor(s *sshtest.Server) Options {
	return Options{Address: s.Address, User: s.User, KeyFile: s.KeyFile, KnownHosts: s.KnownHosts}
}

func script(text string) shell.Command {
	return shell.Command{Script: text, Stdout: io.Discard, Stderr: io.Discard}
}

// reasonOf runs a command and returns the reason code of the host's failure, if any.
func reasonOf(t *testing.T, opts Options) string {
	t.Helper()
	host := New(opts)
	defer host.Close()
	p, err := host.Start(t.Context(), script("true"))
	if err != nil {
		return reason(t, err)
	}
	defer p.Close()
	require.Equal(t, shell.Exit{}, <-p.Exited())
	return ""
}

func reason(t *testing.T, err error) string {
	t.Helper()
	var failure *shell.Error
	require.ErrorAs(t, err, &failure)
	return failure.Reason
}

func listen(t *testing.T, network, address string, serve func(net.Conn)) net.Listener {
	t.Helper()
	listener, err := net.Listen(network, address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
	return listener
}

func TestEachFailureHasItsReason(t *testing.T) {
	server := sshtest.Start(t)
	stranger := filepath.Join(t.TempDir(), "id")
	_, key, _ := ed25519.GenerateKey(nil)
	sshtest.WriteKey(t, stranger, key)
	for _, file := range []string{stranger, stranger + ".missing"} {
		opts := optionsFor(server)
		opts.KeyFile = file
		assert.Equal(t, runbundle.ReasonSSHAuthFailed, reasonOf(t, opts))
	}
	opts := optionsFor(server)
	opts.Address = listen(t, "tcp", "127.0.0.1:0", func(net.Conn) {}).Addr().String()
	assert.Equal(t, runbundle.ReasonHostUnreachable, reasonOf(t, opts))
}

func TestHostKeysAreVerifiedAndRecorded(t *testing.T) {
	opts := optionsFor(sshtest.Start(t))
	opts.KnownHosts = filepath.Join(t.TempDir(), "known_hosts")
	trust := func(want Trust) {
		key, err := Scan(t.Context(), opts.KnownHosts, opts.Address)
		require.NoError(t, err)
		assert.Equal(t, want, key.Trust)
		require.NoError(t, Record(opts.KnownHosts, key))
		assert.Empty(t, reasonOf(t, opts))
	}
	assert.Equal(t, runbundle.ReasonHostKeyUnknown, reasonOf(t, opts))
	trust(Unknown)
	trust(Trusted)

	_, key, _ := ed25519.GenerateKey(nil)
	old := sshtest.WriteKey(t, filepath.Join(t.TempDir(), "old"), key)
	line := knownhosts.Line([]string{"other.example", opts.Address}, old)
	require.NoError(t, os.WriteFile(opts.KnownHosts, []byte("# lab\n"+line+"\n"), 0o600))
	assert.Equal(t, runbundle.ReasonHostKeyChanged, reasonOf(t, opts))
	trust(Changed)

	known, err := loadKnownHosts(opts.KnownHosts)
	require.NoError(t, err)
	assert.Error(t, known.verify(opts.Address, nil, old), "the replaced key is no longer good")
	assert.NoError(t, known.verify("other.example:22", nil, old), "except for the host that shared its line")
}

func TestKeysAndKnownHostsAreReadAsPeopleSaveThem(t *testing.T) {
	opts := optionsFor(sshtest.Start(t))
	variantsOf := func(path string) map[string][]byte {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		return textfiletest.Variants(t, string(text))
	}
	keys, hosts := variantsOf(opts.KeyFile), variantsOf(opts.KnownHosts)
	opts.KeyFile, opts.KnownHosts = filepath.Join(t.TempDir(), "id"), filepath.Join(t.TempDir(), "known_hosts")
	_, key, _ := ed25519.GenerateKey(nil)
	other := HostKey{Address: "other.example:22", Key: sshtest.WriteKey(t, opts.KeyFile, key)}
	for _, name := range []string{"utf8-crlf", "utf8-cr", "utf8-bom-lf", "utf16le-bom-crlf"} {
		require.NoError(t, os.WriteFile(opts.KeyFile, keys[name], 0o600))
		require.NoError(t, os.WriteFile(opts.KnownHosts, hosts[name], 0o600))
		assert.Empty(t, reasonOf(t, opts), name)
		require.NoError(t, Record(opts.KnownHosts, other))
		assert.Empty(t, reasonOf(t, opts), "%s, once another host is recorded", name)
	}

	require.NoError(t, os.WriteFile(opts.KnownHosts, []byte("\ufeff# lab\nhost ssh-ed25519\n"), 0o600))
	_, err := loadKnownHosts(opts.KnownHosts)
	require.ErrorContains(t, err, opts.KnownHosts, "and not the copy that was read")
}

func TestAgentLogsIn(t *testing.T) {
	server := sshtest.Start(t)
	t.Setenv("HOME", t.TempDir())
	keys := agent.NewKeyring()
	require.NoError(t, keys.Add(agent.AddedKey{PrivateKey: server.Key}))
	opts := optionsFor(server)
	opts.KeyFile = ""
	assert.Equal(t, runbundle.ReasonSSHAuthFailed, reasonOf(t, opts))
	opts.AgentSocket = filepath.Join(t.TempDir(), "a")
	listen(t, "unix", opts.AgentSocket, func(conn net.Conn) { _ = agent.ServeAgent(keys, conn) })
	assert.Empty(t, reasonOf(t, opts))
}

func TestBrokenConnectionEndsTheActionAndIsRedialled(t *testing.T) {
	server := sshtest.Start(t)
	host := New(optionsFor(server))
	defer host.Close()
	family := proctest.NewFamily(t)
	p, err := host.Start(t.Context(), script(family.Script))
	require.NoError(t, err)
	family.WaitStarted(t)

	server.Disconnect()
	assert.Equal(t, runbundle.ReasonConnectionLost, reason(t, (<-p.Exited()).Err))
	p.Close()
	family.WaitGone(t)

	p, err = host.Start(t.Context(), script("exit 7"))
	require.NoError(t, err)
	assert.Equal(t, shell.Exit{Code: 7}, <-p.Exited())
	p.Close()
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestKeepAlivesNoticeASilentPeer(t *testing.T) {
	server := sshtest.Start(t)
	var silent atomic.Bool
	relay := listen(t, "tcp", "127.0.0.1:0", func(client net.Conn) {
		upstream, err := net.Dial("tcp", server.Address)
		if err != nil {
			return
		}
		defer upstream.Close()
		go io.Copy(writerFunc(func(p []byte) (int, error) { //nolint:errcheck // ends with the connection
			if silent.Load() {
				return len(p), nil
			}
			return client.Write(p)
		}), upstream)
		_, _ = io.Copy(upstream, client)
	})
	opts := optionsFor(server)
	opts.Address, opts.KeepAlive = relay.Addr().String(), 700*time.Millisecond
	key, err := Scan(t.Context(), opts.KnownHosts, opts.Address)
	require.NoError(t, err)
	require.NoError(t, Record(opts.KnownHosts, key))

	host := New(opts)
	defer host.Close()
	p, err := host.Start(t.Context(), script("sleep 300"))
	require.NoError(t, err)
	defer p.Close()
	silent.Store(true)
	assert.Equal(t, runbundle.ReasonConnectionLost, reason(t, (<-p.Exited()).Err))
}

func FuzzFencedStream(f *testing.F) {
	f.Add("motd\n", "out\x1eFEN", "late", uint8(0))
	f.Fuzz(func(t *testing.T, noise, output, late string, size uint8) {
		if strings.Contains(noise+" "+output, "\x1eFENCE") {
			return
		}
		var got bytes.Buffer
		s := newFencedStream(&got, "FENCE")
		for wire := noise + "\x1eFENCE 1 2\n" + output + "\x1eFENCE 0\n" + late; wire != ""; {
			n, _ := s.Write([]byte(wire[:min(int(size)+1, len(wire))]))
			wire = wire[n:]
		}
		require.Equal(t, output+late, got.String())
		require.Equal(t, []string{" 1 2", " 0"}, []string{<-s.fences, <-s.fences})
	})
}
