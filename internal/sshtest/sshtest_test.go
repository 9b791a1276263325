package sshtest

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyAShellThatRunsCommandsIsALoginShell(t *testing.T) {
	for shell, want := range map[string]bool{"/bin/sh": true, "": true, "/usr/sbin/nologin": false, "/bin/false": false, "/no/such/shell": false} {
		assert.Equal(t, want, hasLoginShell("lab:x:1000:1000::/home/lab:"+shell+"\n"), shell)
	}
}
