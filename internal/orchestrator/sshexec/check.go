package sshexec

import (
	"errors"

	"golang.org/x/crypto/ssh"
)

// Recorded reads a known_hosts file, and returns a test of whether it has a key for an address.
func Recorded(knownHostsFile string) (func(address string) bool, error) {
	known, err := loadKnownHosts(knownHostsFile)
	return func(address string) bool { return len(known.keysOf(address)) > 0 }, err
}

// CheckKey says why a key file cannot be used. One with a passphrase passes: an agent may hold it.
func CheckKey(path string) error {
	_, err := readKey(path)
	if _, locked := errors.AsType[*ssh.PassphraseMissingError](err); locked {
		return nil
	}
	return err
}
