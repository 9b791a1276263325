package cli

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/buildinfo"
	"github.com/runtower/runtower/internal/workspace"
)

// globals holds the flags that every command of a program takes.
type globals struct {
	workspaceFlag string
	configFlag    string
	json          bool
}

func newGlobals() *globals { return &globals{} }

func (g *globals) root(name, short string) *cobra.Command {
	root := &cobra.Command{
		Use:           name,
		Short:         short,
		Version:       buildinfo.Read().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	flags := root.PersistentFlags()
	flags.StringVar(&g.workspaceFlag, "workspace", "", "workspace `DIR` (default $RUNTOWER_WORKSPACE, or ./workspace)")
	flags.StringVar(&g.configFlag, "config", "", "configuration `FILE` (default $RUNTOWER_CONFIG, or runtower.yaml in the workspace)")
	flags.BoolVar(&g.json, "json", false, "print data as JSON")
	return root
}

// workspace returns the chosen workspace as an absolute path. It may not exist yet.
func (g *globals) workspace() workspace.Dir {
	return workspace.Dir(absolute(cmp.Or(g.workspaceFlag, os.Getenv("RUNTOWER_WORKSPACE"), "workspace")))
}

// configFile returns the configuration file that was asked for, or "" for the workspace's own.
func (g *globals) configFile() string {
	return absolute(cmp.Or(g.configFlag, os.Getenv("RUNTOWER_CONFIG")))
}

// config loads the configuration. See [config.Load] for the error that comes with a store.
func (g *globals) config() (*config.Store, error) { return g.configWith(nil) }

// configWith is config with flags laid over it, by dotted key.
func (g *globals) configWith(flags map[string]string) (*config.Store, error) {
	return config.Load(config.Options{Workspace: string(g.workspace()), File: g.configFile(), Flags: flags, Environ: os.Environ()})
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil && path != "" {
		return abs
	}
	return path
}
