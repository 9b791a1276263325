package cli_test

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	subcommandList = regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`)
	flagName       = regexp.MustCompile(`[ \[](--[a-z][a-z-]*)`)
	// commandLine runs from a program's name to the end of its quote, line or stage of a pipeline.
	commandLine = regexp.MustCompile("(?m)(?:^|[`(]|/bin/|[|$&] )((?:runtower|runtowerctl|runtower-cert) [a-z](?:\\\\\\||[^`\n|#)&;])*)")
)

// helpOf returns the help of every command below this one that has no commands of its own, by its words.
func helpOf(t *testing.T, words ...string) map[string]string {
	cmd := exec.Command(words[0], append(words[1:len(words):len(words)], "--help")...)
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	help, err := cmd.Output()
	require.NoError(t, err, words)
	list := subcommandList.FindSubmatch(help)
	if list == nil {
		return map[string]string{strings.Join(words, " "): string(help)}
	}
	all := map[string]string{}
	for line := range strings.Lines(string(list[1])) {
		if name := strings.Fields(line)[0]; name != "help" && name != "completion" {
			maps.Copy(all, helpOf(t, append(slices.Clone(words), name)...))
		}
	}
	return all
}

// commandsIn returns the command lines of a page. "a b\|c" stands for "a b" and "a c".
func commandsIn(t *testing.T, page string) (lines []string) {
	text, err := os.ReadFile(page)
	require.NoError(t, err)
	for _, match := range commandLine.FindAllStringSubmatch(string(text), -1) {
		choices := strings.Split(match[1], `\|`)
		lines = append(lines, choices[0])
		for _, choice := range choices[1:] {
			lines = append(lines, choices[0][:strings.LastIndex(choices[0], " ")+1]+choice)
		}
	}
	return lines
}

func TestTheManualHasEveryCommandAndOnlyRealFlags(t *testing.T) {
	help := helpOf(t, "runtower")
	maps.Copy(help, helpOf(t, "runtowerctl"))
	maps.Copy(help, helpOf(t, "runtower-cert"))
	pages, err := filepath.Glob("../../docs/*.md")
	require.NoError(t, err)
	unlisted := maps.Clone(help)
	for _, page := range pages {
		for _, line := range commandsIn(t, page) {
			for command, text := range help {
				if !strings.HasPrefix(line+" ", command+" ") {
					continue
				}
				if filepath.Base(page) == "cli.md" {
					delete(unlisted, command)
				}
				for _, flag := range flagName.FindAllStringSubmatch(line, -1) {
					assert.True(t, strings.Contains(text, flag[1]+" "), "%s: %q has no flag %s", page, command, flag[1])
				}
			}
		}
	}
	assert.Empty(t, slices.Sorted(maps.Keys(unlisted)), "add these to docs/cli.md")
}
