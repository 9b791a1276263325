package sshexec

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"

	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/runbundle"
)

const connectTimeout = 15 * time.Second

func dial(ctx context.Context, opts Options) (*ssh.Client, error) {
	known, err := loadKnownHosts(opts.KnownHosts)
	if err != nil {
		return nil, &shell.Error{Reason: runbundle.ReasonHostKeyUnknown, Err: err}
	}
	keys := &keyring{opts: opts}
	defer keys.close()
	config := &ssh.ClientConfig{
		User:              loginName(opts.User),
		Auth:              []ssh.AuthMethod{ssh.PublicKeysCallback(keys.signers)},
		HostKeyCallback:   known.verify,
		HostKeyAlgorithms: known.algorithms(opts.Address),
	}
	client, err := handshake(ctx, opts.Address, config)
	var classified *shell.Error
	switch {
	case err == nil:
		return client, nil
	case errors.As(err, &classified):
		return nil, classified
	case keys.asked && ctx.Err() == nil:
		return nil, failure(runbundle.ReasonSSHAuthFailed, "%s accepted no key for user %q; add the public key to that user's authorized_keys (%w)", opts.Address, config.User, err)
	default:
		return nil, failure(runbundle.ReasonHostUnreachable, "connect to %s: %w", opts.Address, err)
	}
}

// handshake connects within connectTimeout, also to a peer that says nothing.
func handshake(ctx context.Context, address string, config *ssh.ClientConfig) (*ssh.Client, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	c, channels, requests, err := ssh.NewClientConn(conn, address, config)
	if !stop() {
		return nil, fmt.Errorf("no SSH handshake: %w", ctx.Err())
	}
	if err != nil {
		return nil, err
	}
	return ssh.NewClient(c, channels, requests), nil
}

func loginName(name string) string {
	if name == "" {
		if self, err := user.Current(); err == nil {
			return self.Username
		}
	}
	return name
}

// A keyring finds our keys once the host has proved who it is.
type keyring struct {
	opts  Options
	agent net.Conn
	asked bool
}

func (k *keyring) signers() ([]ssh.Signer, error) {
	k.asked = true
	if k.opts.KeyFile != "" {
		return k.namedKey()
	}
	signers := k.agentKeys()
	for _, name := range []string{"id_ed25519", "id_ecdsa", "id_rsa"} {
		if signer, err := readKey("~/.ssh/" + name); err == nil {
			signers = append(signers, signer)
		}
	}
	if len(signers) == 0 {
		return nil, failure(runbundle.ReasonSSHAuthFailed, "there is no key to log in to %s with; give the asset a key_file, or run an SSH agent", k.opts.Address)
	}
	return signers, nil
}

// namedKey reads the asset's key file. One with a passphrase works through the agent.
func (k *keyring) namedKey() ([]ssh.Signer, error) {
	signer, err := readKey(k.opts.KeyFile)
	var locked *ssh.PassphraseMissingError
	switch {
	case err == nil:
		return []ssh.Signer{signer}, nil
	case !errors.As(err, &locked):
		return nil, failure(runbundle.ReasonSSHAuthFailed, "key file %s: %w", k.opts.KeyFile, err)
	}
	if signers := k.agentKeys(); len(signers) > 0 {
		return signers, nil
	}
	return nil, failure(runbundle.ReasonSSHAuthFailed, "key file %s has a passphrase; add it to an SSH agent and set SSH_AUTH_SOCK", k.opts.KeyFile)
}

func (k *keyring) agentKeys() []ssh.Signer {
	if k.opts.AgentSocket == "" {
		return nil
	}
	conn, err := (&net.Dialer{Timeout: connectTimeout}).Dial("unix", k.opts.AgentSocket)
	if err != nil {
		return nil
	}
	k.agent = conn
	_ = conn.SetDeadline(time.Now().Add(connectTimeout))
	signers, _ := agent.NewClient(conn).Signers() // a broken agent has no keys
	return signers
}

func (k *keyring) close() {
	if k.agent != nil {
		_ = k.agent.Close()
	}
}

func readKey(path string) (ssh.Signer, error) {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		if err != nil {
			return nil, err
		}
		path = filepath.Join(home, rest)
	}
	pem, err := textfile.ReadFile(path, 1<<20)
	if err != nil {
		return nil, err
	}
	return ssh.ParsePrivateKey(pem)
}

// Address joins a host and a port, in the form that Options and Scan take.
func Address(host string, port int) string { return net.JoinHostPort(host, strconv.Itoa(port)) }
