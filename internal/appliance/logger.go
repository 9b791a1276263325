package appliance

import (
	"io"
	"log/slog"

	"github.com/runtower/runtower/controlplane/config"
)

// NewLogger returns the structured log that the configuration asks for. Both formats quote users' text.
func NewLogger(w io.Writer, cfg config.Log) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(cfg.Level)) // checked when the configuration was loaded
	options := &slog.HandlerOptions{Level: level}
	if cfg.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}
