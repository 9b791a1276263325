package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
)

func artifactPath(runID, path string) string {
	return runPath(runID) + "/artifacts/" + (&url.URL{Path: path}).EscapedPath()
}

// Artifact copies a file of a run, such as "report/report.json", to w.
func (c *Client) Artifact(ctx context.Context, runID, path string, w io.Writer) error {
	// A run's files can be replaced, so one that breaks off is not pieced together.
	return c.download(ctx, artifactPath(runID, path), w, false)
}

// ArtifactSize returns the size of a file of a run, in bytes.
func (c *Client) ArtifactSize(ctx context.Context, runID, path string) (size int64, err error) {
	err = c.persist(ctx, func(func()) error {
		// Unlike HEAD, a GET that is refused says why.
		response, err := c.open(ctx, http.MethodGet, artifactPath(runID, path), nil, nil)
		if err != nil {
			return err
		}
		size = response.ContentLength
		return response.Body.Close()
	})
	return size, err
}

func (c *Client) download(ctx context.Context, path string, w io.Writer, resumable bool) error {
	var done int64
	return c.persist(ctx, func(progressed func()) error {
		header := http.Header{}
		if done > 0 {
			header.Set("Range", fmt.Sprintf("bytes=%d-", done))
		}
		response, err := c.open(ctx, http.MethodGet, path, header, nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if done > 0 && response.StatusCode != http.StatusPartialContent {
			return errors.New("the download broke off, and the server cannot continue it: try again")
		}
		n, err := io.Copy(w, remoteReader{response.Body})
		if done += n; n > 0 {
			progressed()
		}
		if broken, is := errors.AsType[away](err); is && done > 0 && !resumable {
			return fmt.Errorf("the download broke off: %w", broken.error)
		}
		return err
	})
}

// remoteReader marks the errors of the connection, to tell them from those of the destination.
type remoteReader struct{ io.Reader }

func (r remoteReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = away{err}
	}
	return n, err
}
