package cli

import "github.com/spf13/cobra"

func newIngressCommand(*globals) *cobra.Command { return &cobra.Command{Use: "ingress"} }
