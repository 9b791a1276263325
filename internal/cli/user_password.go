package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/internal/textfile"
)

// maxPasswordInput leaves room for the longest password in any encoding.
const maxPasswordInput = 8 << 10

// passwordFlag chooses where a new password comes from. It is never an
// argument, which other users of the host could read.
type passwordFlag struct{ stdin bool }

func (f *passwordFlag) register(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.stdin, "password-stdin", false, "read the password from standard input instead of asking")
}

func (f *passwordFlag) read(cmd *cobra.Command, username string) (string, error) {
	if in, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(in.Fd())) {
		return askPassword(in, cmd.ErrOrStderr(), username)
	}
	if !f.stdin {
		return "", usageErrorf("there is no terminal to ask for a password: pipe it in, with --password-stdin")
	}
	raw, err := textfile.ReadAll("the password on standard input", cmd.InOrStdin(), maxPasswordInput)
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		// The decoder's message would show a byte of the password.
		return "", errors.New("the password on standard input is not text: save it as UTF-8")
	}
	password, rest, _ := strings.Cut(string(text), "\n")
	if strings.TrimSpace(rest) != "" {
		return "", errors.New("standard input has several lines: give it the password alone")
	}
	if password != strings.TrimSpace(password) {
		notef(cmd, "Note: the password begins or ends with a space, which counts as part of it.")
	}
	return password, authn.CheckPassword(password)
}

// askPassword asks twice, in raw mode, where Ctrl-C is a key and not a signal
// that would leave the terminal without its echo.
func askPassword(in *os.File, out io.Writer, username string) (string, error) {
	before, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(int(in.Fd()), before) }()
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, out}, "")

	password, err := terminal.ReadPassword("New password for " + username + ": ")
	if err != nil {
		return "", fmt.Errorf("no password was entered: %w", err)
	}
	if err := authn.CheckPassword(password); err != nil {
		return "", err
	}
	if again, err := terminal.ReadPassword("The same again: "); err != nil || again != password {
		return "", errors.New("the two passwords differ; nothing was changed")
	}
	return password, nil
}
