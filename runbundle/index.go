package runbundle

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/runtower/runtower/internal/durable"
)

const (
	indexVersion = "runtower:run_registry:v1"
	indexBuffer  = 256 << 10
)

// The index is one JSON object, written and read a run at a time so that it is
// never in memory twice. Its checksum covers the text of the runs: an index that
// is damaged but still JSON would otherwise be believed for ever.
const (
	indexHead = `{"schema_version":"` + indexVersion + `","runs":[`
	indexTail = `],"crc32":%d}`
)

// indexedRun is one line of the index. Labels and assets stand in full only in
// the first run that has them, and are numbered from 1 in that order.
type indexedRun struct {
	Summary
	FirstAssets []AssetResult `json:"assets,omitempty"`
	LabelSet    int           `json:"label_set,omitzero"`
	AssetSet    int           `json:"asset_set,omitzero"`
	Stamp       stamp         `json:"stamp,string"`
}

func (r *Registry) saveIndex() (err error) {
	if r.options.IndexPath == "" || !r.unsaved.Swap(false) {
		return nil
	}
	defer func() {
		if err != nil {
			r.unsaved.Store(true)
		}
	}()
	dir, name := filepath.Dir(r.options.IndexPath), filepath.Base(r.options.IndexPath)
	if err := durable.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	siblings, _ := os.ReadDir(dir)
	for _, sibling := range siblings {
		if durable.IsTemp(sibling.Name()) && strings.HasPrefix(sibling.Name(), "."+name+".") {
			_ = os.Remove(filepath.Join(dir, sibling.Name())) // a save that was killed, and may be large
		}
	}
	file, err := durable.Create(r.options.IndexPath, 0o600)
	if err != nil {
		return err
	}
	defer file.Abort()
	if err := writeIndex(file, r.entries()); err != nil {
		return err
	}
	return file.Commit()
}

func writeIndex(file io.Writer, entries []*entry) error {
	out, sum := bufio.NewWriterSize(file, indexBuffer), crc32.NewIEEE()
	labelSets, assetSets := numbering{}, numbering{}
	separator := "\n"
	_, _ = out.WriteString(indexHead) // Flush reports the errors of out
	for _, e := range entries {
		if e.State == StateRunning || e.State == StateDamaged {
			continue // read afresh at the next opening
		}
		run := indexedRun{Summary: e.Summary, FirstAssets: e.Assets, Stamp: e.stamp}
		if run.LabelSet = labelSets.seen(e.Labels); run.LabelSet > 0 {
			run.Labels = nil
		}
		if run.AssetSet = assetSets.seen(e.Assets); run.AssetSet > 0 {
			run.FirstAssets = nil
		}
		line, err := json.Marshal(&run, json.Deterministic(true))
		if err != nil {
			return err
		}
		_, _ = sum.Write(line)
		_, _ = out.WriteString(separator)
		_, _ = out.Write(line)
		separator = ",\n"
	}
	_, _ = out.WriteString("\n" + fmt.Sprintf(indexTail, sum.Sum32()) + "\n")
	return out.Flush()
}

// numbering numbers maps or slices by their address.
type numbering map[uintptr]int

// seen returns the number of a value that it was given before, and otherwise 0.
func (n numbering) seen(value any) int {
	v := reflect.ValueOf(value)
	number := n[v.Pointer()]
	if number == 0 && v.Len() > 0 {
		n[v.Pointer()] = len(n) + 1
	}
	return number
}

// loadIndex takes nothing from an index that is wrong in any way.
func (r *Registry) loadIndex() {
	file, err := os.Open(r.options.IndexPath)
	if err != nil {
		return
	}
	defer file.Close()
	entries, err := readIndex(file)
	if err != nil {
		return
	}
	byID := make(map[string]*entry, len(entries))
	for _, e := range entries {
		byID[e.RunID] = e
	}
	if len(byID) == len(entries) {
		r.ordered, r.byID = entries, byID
	}
}

var errIndex = errors.New("the index is damaged")

func readIndex(file io.Reader) ([]*entry, error) {
	lines, sum := bufio.NewScanner(file), crc32.NewIEEE()
	lines.Buffer(make([]byte, indexBuffer), 4*maxDocumentBytes)
	if !lines.Scan() || lines.Text() != indexHead {
		return nil, errIndex
	}
	var entries []*entry
	var labelSets []map[string]string
	var assetSets [][]AssetResult
	for lines.Scan() && len(lines.Bytes()) > 0 && lines.Bytes()[0] == '{' {
		line := bytes.TrimSuffix(lines.Bytes(), []byte(","))
		_, _ = sum.Write(line)
		var run indexedRun
		if json.Unmarshal(line, &run) != nil || !ValidRunID(run.RunID) ||
			uint(run.LabelSet) > uint(len(labelSets)) || uint(run.AssetSet) > uint(len(assetSets)) {
			return nil, errIndex
		}
		run.Labels = resolve(&labelSets, run.LabelSet, run.Labels, len(run.Labels))
		run.Assets = resolve(&assetSets, run.AssetSet, run.FirstAssets, len(run.FirstAssets))
		entries = append(entries, &entry{run.Summary, run.Stamp})
	}
	if lines.Text() != fmt.Sprintf(indexTail, sum.Sum32()) {
		return nil, errIndex
	}
	return entries, nil
}

// resolve returns the set with the given number, or numbers the one that stands in full.
func resolve[T any](sets *[]T, number int, full T, size int) T {
	if number > 0 {
		return (*sets)[number-1]
	}
	if size > 0 {
		*sets = append(*sets, full)
	}
	return full
}
