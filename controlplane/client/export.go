package client

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/minio/sha256-simd"

	"github.com/runtower/runtower/artifacts/export"
)

// ErrChecksum means that a download is not the archive that the appliance made. Discard it.
var ErrChecksum = errors.New("the download does not have the export's checksum")

// ExportOptions says what archive to make. The zero value is a zip without binary evidence.
// A token can never export quarantine.
type ExportOptions struct {
	Format                export.Format `json:"format,omitempty"`
	IncludeBinaryEvidence bool          `json:"include_binary_evidence"`
	// Confirm must be set to include binary evidence.
	Confirm bool `json:"confirm"`
	// Progress, unless nil, is called while the archive is being made.
	Progress func(export.Progress) `json:"-"`
}

func exportPath(exportID string) string { return "/api/exports/" + url.PathEscape(exportID) }

// Export has the appliance make an archive of a run, and waits until it is ready. An export that
// fails is an [*Error] with the export's reason code and no Status.
func (c *Client) Export(ctx context.Context, runID string, options ExportOptions) (export.Record, error) {
	var record export.Record
	err := c.Call(ctx, http.MethodPost, runPath(runID)+"/exports", options, &record)
	for began := time.Now(); err == nil; {
		switch err = c.Call(ctx, http.MethodGet, exportPath(record.ExportID), nil, &record); {
		case err != nil:
		case record.State == export.Ready:
			return record, nil
		case record.State == export.Failed:
			err = &Error{ReasonCode: record.ReasonCode, Message: "the export failed: " + record.Message}
		default:
			if options.Progress != nil {
				options.Progress(record.Progress)
			}
			err = backOff(ctx, began)
		}
	}
	return record, err
}

// DownloadExport copies the archive of an export that is ready to w, and checks it against the
// record's checksum. After an error, discard what was written.
func (c *Client) DownloadExport(ctx context.Context, record export.Record, w io.Writer) error {
	sum := sha256.New()
	if err := c.download(ctx, exportPath(record.ExportID)+"/download", io.MultiWriter(w, sum), true); err != nil {
		return err
	}
	if hex.EncodeToString(sum.Sum(nil)) != record.SHA256 {
		return ErrChecksum
	}
	return nil
}
