package appliance

import (
	"log/slog"
	"os"
	"strconv"
	"time"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/workspace"
)

// OpenAudit opens the workspace's audit log, for the appliance or for a command beside it.
// In test mode every row has the same time and a repeatable id.
func OpenAudit(dir workspace.Dir, cfg config.Config, logger *slog.Logger) (*audit.Log, error) {
	options := audit.Options{
		Path:     dir.AuditLog(),
		StateDir: dir.State(),
		MinFree:  cfg.Storage.MinFreeBytes,
		NewID:    IDs(dir, cfg, "audit"),
		Logger:   logger,
	}
	if cfg.TestMode.Seed != "" {
		options.Now = func() time.Time { return time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC) }
	}
	return audit.Open(options)
}

// IDs returns this process's source of ids for one purpose. They are random, except in test mode.
// There the audit log's size joins the seed, so that a later process does not repeat an earlier one's ids.
func IDs(dir workspace.Dir, cfg config.Config, purpose string) func() string {
	if cfg.TestMode.Seed == "" {
		return ids.New
	}
	var size int64
	if info, err := os.Stat(dir.AuditLog()); err == nil {
		size = info.Size()
	}
	return ids.Seeded(cfg.TestMode.Seed, purpose, strconv.FormatInt(size, 10))
}
