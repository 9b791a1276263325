package cli

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/config"
)

func newSettingsCommand(g *globals) *cobra.Command {
	return group("settings", "Show or undo the settings made in the console", newSettingsShowCommand(g), newSettingsResetCommand(g))
}

func newSettingsShowCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "show",
		Short: "Print each UI setting and where its value comes from",
		Long: "Print each UI setting and where its value comes from.\n" +
			"A flag or variable that only the running appliance was given cannot be seen from here.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			store, err := g.config()
			if err != nil {
				return err
			}
			return g.printSettings(cmd, store.Settings())
		},
	}
}

func newSettingsResetCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:     "reset [KEY...]",
		Short:   "Give UI settings back to the configuration file: those named, or all",
		Example: "  runtowerctl settings reset ui.network.allowlist",
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			var keys []string
			if store, _ := g.config(); store != nil {
				keys = settingKeys(store.Settings())
			}
			return keys, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, keys []string) error {
			store, err := g.config()
			// Resetting all of them is how damaged settings are mended.
			if err != nil && (len(keys) > 0 || !errors.Is(err, config.ErrDamagedSettings)) {
				return err
			}
			change, err := store.PlanReset(keys...)
			if err != nil {
				return usageErrorf("%w", err)
			}
			target := map[string]any{"old": change.Old, "new": change.New, "reset": true}
			if err := g.audited("settings.update", target, func() error { return store.Apply(change) }); err != nil {
				return err
			}
			return g.printSettings(cmd, store.Settings())
		},
	}
}

func settingKeys(settings config.Settings) []string {
	return slices.Sorted(maps.Keys(settings.Sources))
}

func (g *globals) printSettings(cmd *cobra.Command, settings config.Settings) error {
	var rows [][]string
	for _, key := range settingKeys(settings) {
		value, err := json.Marshal(settings.Value(key))
		if err != nil {
			return err
		}
		source := string(settings.Sources[key])
		if slices.Contains(settings.Locked, key) {
			source += " (locked)"
		}
		rows = append(rows, []string{key, string(value), source})
	}
	return g.printTable(cmd, settings, []string{"KEY", "VALUE", "FROM"}, rows)
}
