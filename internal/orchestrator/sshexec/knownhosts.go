package sshexec

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/runbundle"
)

const replaceHint = `if the host was rebuilt, run "runtowerctl lab trust LAB --replace"`

// Trust is what a known_hosts file says of a host's key.
type Trust string

// The possible answers.
const (
	Trusted Trust = "trusted"
	Unknown Trust = "new"
	Changed Trust = "changed"
)

// A HostKey is the key that a host showed.
type HostKey struct {
	Address string
	Key     ssh.PublicKey
	Trust   Trust
}

// Fingerprint is the key's fingerprint as "ssh-keygen -l" prints it.
func (k HostKey) Fingerprint() string { return ssh.FingerprintSHA256(k.Key) }

// Scan fetches a host's key, without logging in, and looks it up in the file.
func Scan(ctx context.Context, knownHostsFile, address string) (HostKey, error) {
	known, err := loadKnownHosts(knownHostsFile)
	if err != nil {
		return HostKey{}, err
	}
	seen := HostKey{Address: address}
	_, err = handshake(ctx, address, &ssh.ClientConfig{
		HostKeyAlgorithms: known.algorithms(address),
		HostKeyCallback: func(_ string, _ net.Addr, key ssh.PublicKey) error {
			seen.Key = key
			return errors.New("seen enough")
		},
	})
	if seen.Key == nil {
		return HostKey{}, fmt.Errorf("connect to %s: %w", address, err)
	}
	seen.Trust, err = known.trust(address, seen.Key)
	return seen, err
}

// Record makes key the only one that the file has for its host.
func Record(knownHostsFile string, key HostKey) error {
	if err := durable.MkdirAll(filepath.Dir(knownHostsFile), 0o700); err != nil {
		return err
	}
	unlock, err := filelock.Lock(knownHostsFile + ".lock")
	if err != nil {
		return err
	}
	defer unlock()
	known, err := loadKnownHosts(knownHostsFile)
	if err != nil {
		return err
	}
	lines := strings.Split(known.text, "\n")
	for _, stale := range known.keysOf(key.Address) {
		lines[stale.Line-1] = withoutHost(lines[stale.Line-1], key.Address)
	}
	lines = append(slices.DeleteFunc(lines, func(line string) bool { return line == "" }),
		knownhosts.Line([]string{key.Address}, key.Key), "")
	return durable.WriteFile(knownHostsFile, []byte(strings.Join(lines, "\n")), 0o600)
}

// withoutHost edits a line that matches address so that it matches only the
// other hosts that it names, if any.
func withoutHost(line, address string) string {
	fields := strings.Fields(line)
	if strings.HasPrefix(fields[0], "@") {
		return line // a certificate authority
	}
	if !strings.ContainsAny(fields[0], ",*?") {
		return ""
	}
	fields[0] += ",!" + knownhosts.Normalize(address)
	return strings.Join(fields, " ")
}

type knownHosts struct {
	path  string
	text  string // in UTF-8, with plain line ends
	check ssh.HostKeyCallback
}

func loadKnownHosts(path string) (k knownHosts, err error) {
	saved, err := os.ReadFile(path) // the path is configuration
	k = knownHosts{path: path, text: strings.ReplaceAll(string(saved), "\r\n", "\n")}
	if errors.Is(err, fs.ErrNotExist) {
		k.check, err = knownhosts.New()
		return k, err
	} else if err != nil {
		return k, err
	}
	// What cannot be decoded may still be sound: a comment can be in any code page.
	if text, err := textfile.Decode(saved); err == nil && string(text) != k.text {
		k.text = string(text)
		return k, k.loadCopy()
	}
	k.check, err = knownhosts.New(path)
	return k, err
}

// loadCopy is for a file that the library would misread, such as PowerShell's UTF-16. The library
// takes nothing but a path.
func (k *knownHosts) loadCopy() error {
	file, err := os.CreateTemp("", "known_hosts")
	if err != nil {
		return fmt.Errorf("convert %s, or save it as UTF-8: %w", k.path, err)
	}
	defer func() { _ = os.Remove(file.Name()) }()
	_, err = file.WriteString(k.text)
	if err = errors.Join(err, file.Close()); err == nil {
		k.check, err = knownhosts.New(file.Name())
	}
	if err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), file.Name(), k.path))
	}
	return nil
}

func (k knownHosts) verify(address string, _ net.Addr, key ssh.PublicKey) error {
	fingerprint := ssh.FingerprintSHA256(key)
	switch trust, err := k.trust(address, key); {
	case err != nil:
		return failure(runbundle.ReasonHostKeyChanged, "host key %s of %s: %w", fingerprint, address, err)
	case trust == Changed:
		return failure(runbundle.ReasonHostKeyChanged, "%s showed host key %s, which is not the recorded one; %s", address, fingerprint, replaceHint)
	case trust == Unknown:
		return failure(runbundle.ReasonHostKeyUnknown, `host key %s of %s is not in %s; run "runtowerctl lab trust LAB"`, fingerprint, address, filepath.Base(k.path))
	}
	return nil
}

func (k knownHosts) trust(address string, key ssh.PublicKey) (Trust, error) {
	err := k.check(address, &net.TCPAddr{}, key)
	if cert, ok := key.(*ssh.Certificate); ok && err != nil {
		return k.trust(address, cert.Key) // no authority vouches for it, so it is a plain key
	}
	var unmatched *knownhosts.KeyError
	switch {
	case err == nil:
		return Trusted, nil
	case !errors.As(err, &unmatched):
		return "", err // revoked
	case len(unmatched.Want) > 0:
		return Changed, nil
	default:
		return Unknown, nil
	}
}

// keysOf lists the recorded keys of a host. The library tells them only when it
// rejects a key, so it is shown one that no host has.
func (k knownHosts) keysOf(address string) []knownhosts.KnownKey {
	probe, _ := ssh.NewPublicKey(make(ed25519.PublicKey, ed25519.PublicKeySize))
	if unmatched, ok := errors.AsType[*knownhosts.KeyError](k.check(address, &net.TCPAddr{}, probe)); ok {
		return unmatched.Want
	}
	return nil
}

// algorithms orders the host key types so that recorded ones come first, as
// OpenSSH does. Otherwise a host with several keys may show one that we have not
// recorded, and look like an impostor.
func (k knownHosts) algorithms(address string) []string {
	var preferred []string
	for _, known := range k.keysOf(address) {
		switch keyType := known.Key.Type(); {
		case k.isAuthority(known):
			preferred = append(preferred, ssh.CertAlgoED25519v01, ssh.CertAlgoECDSA256v01, ssh.CertAlgoRSASHA512v01)
		case keyType == ssh.KeyAlgoRSA:
			preferred = append(preferred, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256)
		default:
			preferred = append(preferred, keyType)
		}
	}
	return append(preferred, ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384,
		ssh.KeyAlgoECDSA521, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256)
}

func (k knownHosts) isAuthority(known knownhosts.KnownKey) bool {
	text, _ := os.ReadFile(k.path) // it has just been parsed
	lines := strings.Split(string(text), "\n")
	return known.Line <= len(lines) && strings.HasPrefix(strings.TrimSpace(lines[known.Line-1]), "@cert-authority")
}
