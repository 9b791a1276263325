package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/plural"
)

func (r *remote) exportCommand() *cobra.Command {
	var options client.ExportOptions
	var format, output string
	cmd := &cobra.Command{
		Use:   "export RUN",
		Short: "Make a signed archive of a run, download it, and print its path",
		Long: "Make a signed archive of a run, download it, and print its path. Check it with 'runtowerctl export verify'.\n" +
			"A token cannot export quarantine: use the console for that.",
		Example:           "  runtowerctl run export \"$run\" --output evidence.zip",
		Args:              oneRunID,
		ValidArgsFunction: r.completeRun(),
		RunE: r.withAPI(func(cmd *cobra.Command, api *client.Client, args []string) (err error) {
			if format == "" && strings.HasSuffix(output, ".zst") {
				format = string(export.TarZst)
			}
			if options.Format, err = export.ParseFormat(cmp.Or(format, string(export.Zip))); err != nil {
				return usageErrorf("--format: %w", err)
			}
			if options.IncludeBinaryEvidence && !options.Confirm {
				return usageErrorf("binary evidence is not redacted: add --confirm to include it")
			}
			path := output
			if info, err := os.Stat(cmp.Or(output, ".")); err == nil && info.IsDir() {
				path = filepath.Join(output, filepath.Base(args[0])+"."+string(options.Format))
			} else if err == nil && !info.Mode().IsRegular() {
				return usageErrorf("--output %s is not a file or a directory", output)
			}
			return r.saveExport(cmd, api, args[0], options, path)
		}),
	}
	cmd.Flags().StringVar(&format, "format", "", "`FORMAT` of the archive: zip or tar.zst (default as --output ends, or zip)")
	cmd.Flags().StringVarP(&output, "output", "o", "", "the file to replace, or the directory to write RUN.FORMAT in, as `PATH` (default .)")
	cmd.Flags().BoolVar(&options.IncludeBinaryEvidence, "include-binary-evidence", false, "include files such as packet captures; needs --confirm")
	cmd.Flags().BoolVar(&options.Confirm, "confirm", false, "confirm an inclusion")
	_ = cmd.RegisterFlagCompletionFunc("format", completeFrom(export.Zip, export.TarZst)) // fails only for a flag that does not exist
	return cmd
}

// saveExport gives the file its name only when it is whole and has the right checksum.
func (r *remote) saveExport(cmd *cobra.Command, api *client.Client, runID string, options client.ExportOptions, path string) error {
	file, err := durable.Create(path, 0o600)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	defer file.Abort()
	var shown export.Progress
	options.Progress = func(now export.Progress) {
		if now != shown {
			shown = now
			notef(cmd, "Packed %d of %d files, %d of %d MiB", now.Files, now.FilesTotal, now.Bytes>>20, now.BytesTotal>>20)
		}
	}
	record, err := api.Export(cmd.Context(), runID, options)
	if err != nil {
		return err
	}
	notef(cmd, "Packed %s; downloading %d bytes", plural.Of(record.Progress.Files, "file"), record.Size)
	if err := api.DownloadExport(cmd.Context(), record, file); err != nil {
		return err
	}
	if err := file.Commit(); err != nil {
		return err
	}
	return r.printExport(cmd, record, path)
}

func (g *globals) printExport(cmd *cobra.Command, record export.Record, path string) error {
	if g.json {
		return printJSON(cmd, struct {
			export.Record
			Path string `json:"path"`
		}{record, path})
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), path)
	return err
}
