package controlplane

import (
	"errors"
	"io/fs"
	"net/http"
	"os"

	"github.com/runtower/runtower/artifacts"
)

// ListArtifacts returns what may be shown of one directory of a run; "" is the run's own.
func (p *Plane) ListArtifacts(c *Caller, id, dir string, page Page) (listing artifacts.Listing, err error) {
	r := p.findRun(id)
	err = p.disclose(c, opListArtifacts, r, dir, artifacts.AccessList, func() (err error) {
		listing, err = p.policyFor(c, r).List(r.Dir(), dir, page.Limit, page.Cursor)
		return artifactError(err)
	})
	if err != nil {
		return artifacts.Listing{}, err
	}
	return listing, nil
}

// OpenArtifact opens a file of a run, for reading or for a download. The caller closes it.
func (p *Plane) OpenArtifact(c *Caller, id, path string, download bool) (file *os.File, err error) {
	r := p.findRun(id)
	access := artifacts.AccessRead
	if download {
		access = artifacts.AccessDownload
	}
	err = p.disclose(c, opReadArtifact, r, path, access, func() (err error) {
		file, err = p.policyFor(c, r).Open(r.Dir(), path)
		return artifactError(err)
	})
	return closedOnError(file, err)
}

// closedOnError gives up a file that was opened while checking, if the gate then refused.
func closedOnError(file *os.File, err error) (*os.File, error) {
	if err != nil && file != nil {
		_ = file.Close()
		file = nil
	}
	return file, err
}

// disclose passes the gate for a look at a run's files. What read fetches may be shown only after a nil error.
func (p *Plane) disclose(c *Caller, op *Operation, r run, path, access string, read func() error) error {
	target := map[string]any{"path": path, "access": access}
	if artifacts.Quarantined(path) {
		target["quarantined"] = true
	}
	return p.perform(c, op, request{on: r.on, target: target, check: read})
}

// policyFor reads the quarantine gate afresh, so that closing it closes open toggles.
func (p *Plane) policyFor(c *Caller, r run) artifacts.Policy {
	return artifacts.Policy{
		Extensions: p.config.Current().UI.Security.AllowedExtensions,
		Quarantine: p.quarantineOpenFor(c, r.on.lab),
	}
}

func artifactError(err error) error {
	if denial, ok := errors.AsType[*artifacts.Denial](err); ok {
		return refuse(http.StatusForbidden, denial.ReasonCode, "%s", denial.Message)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return refuse(http.StatusNotFound, artifacts.ReasonNotFound, "the run has no such file or folder").because(err)
	case errors.Is(err, artifacts.ErrInvalidCursor):
		return invalidCursor()
	default:
		return err
	}
}
