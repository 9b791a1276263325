package inventory

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/runtower/runtower/internal/hexsum"
)

// schemaVersion is the only version of the format so far. A snapshot leaves it
// out, since its bytes are what is hashed; a later format will have to state its own.
const schemaVersion = "runtower:lab:v1"

// Snapshot is a lab at one moment: assets sorted by ID, each with its defaults
// filled in and its tags sorted.
type Snapshot struct {
	Assets []Asset `json:"assets"`
}

// Asset finds an asset by its ID.
func (s Snapshot) Asset(id string) (Asset, bool) {
	for _, asset := range s.Assets {
		if asset.ID == id {
			return asset, true
		}
	}
	return Asset{}, false
}

// Normalised returns a copy in the form that [Load] gives. Only a snapshot
// that was put together by hand needs it.
func (s Snapshot) Normalised() Snapshot {
	assets := make([]Asset, len(s.Assets))
	for i, asset := range s.Assets {
		assets[i] = asset.normalised()
	}
	slices.SortStableFunc(assets, func(a, b Asset) int { return strings.Compare(a.ID, b.ID) })
	return Snapshot{Assets: assets}
}

// Canonical returns the snapshot in RFC 8785 form: the bytes of a bundle's
// lab/inventory_snapshot.json.
func (s Snapshot) Canonical() []byte {
	// Neither step can fail on strings and a port.
	data, _ := json.Marshal(s.Normalised())
	value := jsontext.Value(data)
	_ = value.Canonicalize()
	return value
}

// SHA256 returns the hash of [Snapshot.Canonical] in hex.
func (s Snapshot) SHA256() string {
	return hexsum.Of(s.Canonical())
}

// ParseSnapshot reads what [Snapshot.Canonical] wrote. It ignores fields that
// it does not know, and refuses a later version of the format.
func ParseSnapshot(data []byte) (Snapshot, error) {
	var stored labFile
	if err := json.Unmarshal(data, &stored); err != nil {
		return Snapshot{}, fmt.Errorf("inventory snapshot: %w", err)
	}
	if err := stored.checkVersion(); err != nil {
		return Snapshot{}, fmt.Errorf("inventory snapshot: %w", err)
	}
	return Snapshot{Assets: stored.Assets}.Normalised(), nil
}
