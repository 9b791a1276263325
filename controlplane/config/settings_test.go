package config_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/schematest"
)

const everySetting = `{"ui": {"network": {"allowlist": ["10.0.0.0/8"]}, "sessions": {"idle_timeout_seconds": 60},
	"security": {"allow_quarantine_access": true}, "exports": {"allow_quarantine": true, "allow_binary_evidence": true}}}`

func update(store *config.Store, text string) error {
	change, err := store.PlanUpdate([]byte(text))
	if err != nil {
		return err
	}
	return store.Apply(change)
}

func reset(t *testing.T, store *config.Store, keys ...string) error {
	t.Helper()
	change, err := store.PlanReset(keys...)
	require.NoError(t, err)
	return store.Apply(change)
}

func idle(store *config.Store) int { return store.Current().UI.Sessions.IdleTimeoutSeconds }

func TestASettingHoldsAtOnceInEveryProcessUntilItIsReset(t *testing.T) {
	dir := workspaceWith(t, "ui.sessions.idle_timeout_seconds: 900\nui.exports.allow_quarantine: true")
	console, other := load(t, dir), load(t, dir)
	change, err := console.PlanUpdate([]byte(everySetting))
	require.NoError(t, err)
	assert.Equal(t, 900, change.Old["ui.sessions.idle_timeout_seconds"])
	assert.Equal(t, 60, change.New["ui.sessions.idle_timeout_seconds"])
	assert.NotContains(t, change.New, "ui.exports.allow_quarantine", "it had that value")
	assert.Equal(t, 900, idle(console), "planning changes nothing")

	require.NoError(t, console.Apply(change))
	for _, store := range []*config.Store{console, other, load(t, dir)} {
		assert.Equal(t, change.Config, store.Current())
	}
	schematest.ValidFile(t, "schema/settings.schema.json", filepath.Join(dir, "state/settings.json"))

	require.NoError(t, update(other, `{"ui": {"sessions": {"idle_timeout_seconds": null}}}`))
	assert.Equal(t, 900, idle(console))
	require.NoError(t, reset(t, other, "ui.network.allowlist"))
	assert.Empty(t, console.Current().UI.Network.Allowlist)
	assert.Equal(t, true, console.Settings().Value("ui.security.allow_quarantine_access"))
	require.NoError(t, reset(t, other))
	assert.False(t, console.Current().UI.Security.AllowQuarantineAccess)
}

func TestABadOrLockedUpdateChangesNothing(t *testing.T) {
	store := load(t, t.TempDir(), "RUNTOWER_UI_EXPORTS_ALLOW_QUARANTINE=false")
	before := store.Current()
	assert.Equal(t, []string{"ui.exports.allow_quarantine"}, store.Settings().Locked)
	require.ErrorIs(t, update(store, everySetting), config.ErrLocked)
	for _, text := range []string{"", "[]", `{"ui": {"network": {"port": 1}}}`, `{"ui.network.allowlist": ["lan"]}`, `{"ui.sessions.idle_timeout_seconds": 0}`} {
		assert.ErrorIs(t, update(store, text), config.ErrInvalid, text)
	}
	_, err := store.PlanReset("ui.network.port")
	require.ErrorIs(t, err, config.ErrInvalid)

	shown, err := json.Marshal(store.Settings())
	require.NoError(t, err)
	require.NoError(t, update(store, string(shown)), "what was shown can be sent back")
	assert.Equal(t, before, store.Current())
}

func TestDamagedSettingsStopAStartUntilTheyAreReset(t *testing.T) {
	for _, damage := range []string{"{", `{"schema_version": "runtower:settings:v1", "values": {"orchestrator.command": "x"}}`} {
		dir := t.TempDir()
		running := load(t, dir)
		require.NoError(t, update(running, everySetting))
		require.Equal(t, 60, idle(running))
		require.NoError(t, os.WriteFile(filepath.Join(dir, "state/settings.json"), []byte(damage), 0o600))
		assert.Equal(t, 60, idle(running))

		store, err := config.Load(config.Options{Workspace: dir})
		require.ErrorIs(t, err, config.ErrDamagedSettings)
		require.ErrorIs(t, update(store, everySetting), config.ErrDamagedSettings)
		require.NoError(t, reset(t, store))
		assert.Equal(t, config.Default(), load(t, dir).Current())
		assert.Equal(t, config.Default(), running.Current())
	}
}

func TestSettingsAreWholeAfterAnyFault(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		store := load(t, dir)
		change, err := store.PlanUpdate([]byte(everySetting))
		require.NoError(t, err)
		return func() error { return store.Apply(change) }, func(err error) {
			stored := load(t, dir).Current()
			assert.Equal(t, stored, store.Current(), "what is in force is what is stored")
			if err == nil {
				assert.Equal(t, change.Config, stored)
			} else {
				assert.Contains(t, []config.Config{config.Default(), change.Config}, stored)
			}
		}
	})
}

func TestSettingsSurvivePowerLoss(t *testing.T) {
	dir := t.TempDir()
	disk, store := durabletest.PowerLoss(t, dir), load(t, dir)
	require.NoError(t, update(store, everySetting))
	assert.Equal(t, 60, idle(load(t, disk.Crash())))
	require.NoError(t, reset(t, store))
	assert.Equal(t, config.Default(), load(t, disk.Crash()).Current())
}

func TestAFullDiskKeepsTheOldSettings(t *testing.T) {
	dir := durabletest.SmallFS(t, 1<<20)
	store := load(t, dir)
	require.NoError(t, update(store, everySetting))
	free := durabletest.Fill(t, dir)
	require.Error(t, reset(t, store))
	assert.Equal(t, 60, idle(load(t, dir)))
	free()
	require.NoError(t, reset(t, store))
}
