package plans

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/hexsum"
	"github.com/runtower/runtower/internal/textfile"
)

const (
	draftVersion = "runtower:draft:v1"
	textFile     = "plan.yaml"
	recordFile   = "draft.json"
)

// Draft is a saved plan.
type Draft struct {
	ID string `json:"draft_id"`
	// Name is the plan's name, or the last one that could be read from its text.
	Name string `json:"name"`
	// SHA256 is the plan's [Hash], or empty if the text is not strict YAML.
	SHA256 string `json:"plan_sha256"`
	// Revision changes with any byte of Text, comments included. It suits an ETag.
	Revision string `json:"revision"`
	// Author created the draft, and could then act on AuthorLabs (nil: every lab).
	Author     string    `json:"author"`
	AuthorLabs []string  `json:"author_labs"`
	CreatedAt  time.Time `json:"created_at"`
	UpdatedAt  time.Time `json:"updated_at"`
	// Text is the exact bytes saved.
	Text []byte `json:"-"`
}

// record is draft.json.
type record struct {
	SchemaVersion string `json:"schema_version"`
	Draft
}

func revision(text []byte) string { return hexsum.Of(text)[:32] }

func (d *Draft) setText(text []byte) {
	d.Text, d.Revision, d.SHA256 = text, revision(text), ""
	root, problems := read(text)
	if problems != nil {
		return
	}
	d.SHA256 = hexsum.Of(canonical(root.Value()))
	if name := root.Get("name"); name != nil {
		runes := []rune(name.Text)
		d.Name = string(runes[:min(len(runes), maxLabel)])
	}
}

func (d *Draft) writeText(dir string) error {
	return durable.WriteFile(filepath.Join(dir, textFile), d.Text, 0o640)
}

func (d *Draft) writeRecord(dir string) error {
	return durable.WriteJSON(filepath.Join(dir, recordFile), record{draftVersion, *d}, 0o640)
}

// readDraft trusts the text over the record, which a crash or an edit by hand
// can leave behind. A damaged record loses the author but not the plan, and
// leaves AuthorLabs at every lab, which lets the fewest people change it.
func readDraft(dir string) (Draft, error) {
	data, err := os.ReadFile(filepath.Join(dir, recordFile))
	if err != nil {
		return Draft{}, err
	}
	var stored record
	err = json.Unmarshal(data, &stored)
	if stored.SchemaVersion != "" && stored.SchemaVersion != draftVersion {
		return Draft{}, fmt.Errorf("%s: schema_version is %q, but this Runtower reads %q; upgrade it", filepath.Join(dir, recordFile), stored.SchemaVersion, draftVersion)
	} else if err != nil {
		stored = record{}
	}
	draft, path := stored.Draft, filepath.Join(dir, textFile)
	draft.ID = filepath.Base(dir)
	if draft.Text, err = textfile.ReadRaw(path, MaxBytes); err != nil {
		return Draft{}, err
	}
	if draft.Revision != revision(draft.Text) {
		draft.setText(draft.Text)
		if info, err := os.Stat(path); err == nil {
			draft.UpdatedAt = info.ModTime().UTC()
		}
	}
	return draft, nil
}
