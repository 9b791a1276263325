package drift

import (
	"reflect"
	"slices"

	"github.com/runtower/runtower/runbundle/inventory"
)

// Report says how the lab differs from the one that the prior run saw. Its
// lists hold sorted asset ids and are never nil.
type Report struct {
	Drifted       bool     `json:"drifted"`
	PriorSHA256   string   `json:"prior_sha256"`
	CurrentSHA256 string   `json:"current_sha256"`
	Added         []string `json:"added"`
	Removed       []string `json:"removed"`
	// Changed holds every current asset if the prior snapshot is missing or is
	// not the one that was hashed, since then none can be shown to be the same.
	Changed []string `json:"changed"`
}

// Touches reports whether an asset was added, removed or changed. A
// continuation run may carry over successes only on assets that were not.
func (r Report) Touches(assetID string) bool {
	for _, ids := range [][]string{r.Added, r.Removed, r.Changed} {
		if _, found := slices.BinarySearch(ids, assetID); found {
			return true
		}
	}
	return false
}

func compare(priorSHA256 string, prior, current inventory.Snapshot) Report {
	report := Report{PriorSHA256: priorSHA256, CurrentSHA256: current.SHA256(), Added: []string{}, Removed: []string{}, Changed: []string{}}
	if report.Drifted = report.PriorSHA256 != report.CurrentSHA256; !report.Drifted {
		return report
	}
	trusted := prior.SHA256() == priorSHA256
	before := make(map[string]inventory.Asset, len(prior.Assets))
	if trusted {
		for _, asset := range prior.Normalised().Assets {
			before[asset.ID] = asset
		}
	}
	for _, asset := range current.Normalised().Assets {
		old, existed := before[asset.ID]
		delete(before, asset.ID)
		if trusted && !existed {
			report.Added = append(report.Added, asset.ID)
		} else if !reflect.DeepEqual(old, asset) {
			report.Changed = append(report.Changed, asset.ID)
		}
	}
	for id := range before {
		report.Removed = append(report.Removed, id)
	}
	slices.Sort(report.Removed)
	return report
}
