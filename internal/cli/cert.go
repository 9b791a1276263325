package cli

import "github.com/spf13/cobra"

func newCertCommands(*globals) []*cobra.Command { return nil }
