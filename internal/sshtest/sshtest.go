// Package sshtest starts a real OpenSSH server on loopback for a test. It lets
// the current user in with a key that exists only for that test.
package sshtest

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/runtower/runtower/internal/testtool"
)

// Server is a listening sshd.
type Server struct {
	Address    string // 127.0.0.1:Port
	Port       int
	User       string
	Key        ed25519.PrivateKey // the key that logs in
	KeyFile    string
	KnownHosts string // a file that trusts the server

	mu    sync.Mutex
	conns []*net.TCPConn
}

const config = `HostKey %[1]s/host_ed25519
HostKey %[1]s/host_ecdsa
AuthorizedKeysFile %[1]s/authorized_keys
SetEnv HOME=%[1]s
PasswordAuthentication no
KbdInteractiveAuthentication no
PermitUserRC no
StrictModes no
UsePAM no
`

// Start runs a server until the test ends. Each connection gets an sshd in inetd
// mode, so the test owns the port and nothing can take it in between.
func Start(t testing.TB) *Server {
	t.Helper()
	sshd := testtool.Need(t, "sshd", "/usr/sbin/sshd")
	if os.Geteuid() == 0 {
		_ = os.MkdirAll("/run/sshd", 0o755) // sshd insists on it when it is root
	}
	self, err := user.Current()
	require.NoError(t, err)
	if entry, err := exec.Command("getent", "passwd", self.Username).Output(); err == nil && !hasLoginShell(string(entry)) {
		testtool.Missing(t, "an account with a login shell")
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)

	dir := t.TempDir()
	s := &Server{
		Address: listener.Addr().String(), Port: int(listener.Addr().(*net.TCPAddr).AddrPort().Port()),
		User: self.Username, KeyFile: filepath.Join(dir, "id"), KnownHosts: filepath.Join(dir, "known_hosts"),
	}
	s.writeKeys(t, dir)
	write(t, filepath.Join(dir, "sshd_config"), fmt.Appendf(nil, config, dir))

	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.AcceptTCP(); err == nil; conn, err = listener.AcceptTCP() {
			s.mu.Lock()
			s.conns = append(s.conns, conn)
			s.mu.Unlock()
			serving.Go(func() { serve(conn, sshd, dir) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		s.Disconnect()
		serving.Wait()
	})
	return s
}

// hasLoginShell reports whether the shell of a passwd entry runs a command, as sshd will ask it to.
func hasLoginShell(entry string) bool {
	shell := strings.TrimSpace(entry[strings.LastIndexByte(entry, ':')+1:])
	return exec.Command(cmp.Or(shell, "/bin/sh"), "-c", "exit 0").Run() == nil
}

func serve(conn *net.TCPConn, sshd, dir string) {
	defer conn.Close()
	socket, err := conn.File()
	if err != nil {
		return
	}
	defer socket.Close()
	cmd := exec.Command(sshd, "-i", "-f", filepath.Join(dir, "sshd_config"), "-E", filepath.Join(dir, "sshd.log")) // it ends with its connection
	cmd.Stdin, cmd.Stdout = socket, socket
	_ = cmd.Run()
}

// writeKeys gives the host two keys but records one, as real hosts and files do.
func (s *Server) writeKeys(t testing.TB, dir string) {
	t.Helper()
	_, s.Key, _ = ed25519.GenerateKey(nil)
	write(t, filepath.Join(dir, "authorized_keys"), ssh.MarshalAuthorizedKey(WriteKey(t, s.KeyFile, s.Key)))
	_, first, _ := ed25519.GenerateKey(nil)
	WriteKey(t, filepath.Join(dir, "host_ed25519"), first)
	second, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	recorded := WriteKey(t, filepath.Join(dir, "host_ecdsa"), second)
	write(t, s.KnownHosts, []byte(knownhosts.Line([]string{s.Address}, recorded)+"\n"))
}

// WriteKey saves a private key as OpenSSH does, and returns its public half.
func WriteKey(t testing.TB, path string, key crypto.Signer) ssh.PublicKey {
	t.Helper()
	block, err := ssh.MarshalPrivateKey(key, "")
	require.NoError(t, err)
	write(t, path, pem.EncodeToMemory(block))
	public, err := ssh.NewPublicKey(key.Public())
	require.NoError(t, err)
	return public
}

func write(t testing.TB, path string, data []byte) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, data, 0o600))
}

// Connections counts the connections so far.
func (s *Server) Connections() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.conns)
}

// Disconnect breaks every open connection.
func (s *Server) Disconnect() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, conn := range s.conns {
		_ = conn.CloseRead()
		_ = conn.CloseWrite()
	}
}

// Asset is the server as an entry of a lab's "assets" list.
func (s *Server) Asset(id string) string {
	return fmt.Sprintf("{asset_id: %s, os: linux, connection: ssh, host: 127.0.0.1, port: %d, user: %q, key_file: %q}", id, s.Port, s.User, s.KeyFile)
}
