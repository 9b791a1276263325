package controlplane

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/controlplane/tower"
	"github.com/runtower/runtower/runbundle/inventory"
)

// DirectoryFilter selects and orders labs or assets.
type DirectoryFilter struct {
	// Text is looked for, in any letter case, in a lab's name or in an asset's id, host, system, role and tags.
	Text   string
	Health tower.Health
	// Sort is "name" (the default), "health" (the worst first), "last_run" or "last_telemetry" (the
	// oldest first). A leading "-" reverses it.
	Sort string
}

// LabList is a page of labs.
type LabList struct {
	Labs       []Lab  `json:"labs"`
	NextCursor string `json:"next_cursor"`
}

// ListLabs returns the labs in the caller's sight, broken ones included.
func (p *Plane) ListLabs(c *Caller, filter DirectoryFilter, page Page) (list LabList, err error) {
	names, err := p.LabNames(c)
	if err != nil {
		return list, err
	}
	senders := p.senders()
	var labs []Lab
	for _, name := range names {
		if lab, _, err := p.inspectLab(name, senders); err == nil { // otherwise it has just been removed
			labs = append(labs, lab)
		}
	}
	list.Labs, list.NextCursor, err = arrange(labs, filter, page)
	return list, err
}

// LabDetail is a lab with a page of its assets.
type LabDetail struct {
	Lab
	Assets     []Asset `json:"assets"`
	NextCursor string  `json:"next_cursor"`
}

// GetLab returns one lab. The filter is for its assets.
func (p *Plane) GetLab(c *Caller, name string, filter DirectoryFilter, page Page) (detail LabDetail, err error) {
	if err := p.authorize(c, opGetLab, labSubject(name)); err != nil {
		return detail, err
	}
	if detail.Lab, detail.Assets, err = p.inspectLab(name, p.senders()); err != nil {
		return detail, err
	}
	detail.Assets, detail.NextCursor, err = arrange(detail.Assets, filter, page)
	return detail, err
}

// GetAsset returns one asset of a lab.
func (p *Plane) GetAsset(c *Caller, lab, id string) (Asset, error) {
	if err := p.authorize(c, opGetAsset, labSubject(lab)); err != nil {
		return Asset{}, err
	}
	snapshot, err := p.loadLab(lab)
	if err != nil {
		return Asset{}, err
	}
	asset, found := snapshot.Asset(id)
	if !found {
		return Asset{}, NotFound("asset")
	}
	return p.inspectAssets(lab, []inventory.Asset{asset}, p.senders())[0], nil
}

func (p *Plane) labExists(name string) bool {
	_, err := inventory.Load(p.dir.Labs(), name)
	return !errors.Is(err, inventory.ErrNotFound)
}

// listing is what a lab or an asset is found and ordered by.
type listing struct {
	name                   string
	words                  []string
	health                 tower.Health
	lastRun, lastTelemetry time.Time
}

// arrange filters, sorts and pages items that come in order of their names.
func arrange[T interface{ listing() listing }](items []T, filter DirectoryFilter, page Page) ([]T, string, error) {
	if filter.Health != "" && !slices.Contains(tower.Healths(), filter.Health) {
		return nil, "", Invalidf("the health must be one of %s", choices(tower.Healths()))
	}
	key, reversed := strings.CutPrefix(cmp.Or(filter.Sort, "name"), "-")
	compare := map[string]func(a, b listing) int{
		"name":           func(a, b listing) int { return cmp.Compare(a.name, b.name) },
		"health":         func(a, b listing) int { return a.health.Compare(b.health) },
		"last_run":       func(a, b listing) int { return a.lastRun.Compare(b.lastRun) },
		"last_telemetry": func(a, b listing) int { return a.lastTelemetry.Compare(b.lastTelemetry) },
	}[key]
	if compare == nil {
		return nil, "", Invalidf("sort by name, health, last_run or last_telemetry, with a leading - to reverse it")
	}
	text := strings.ToLower(filter.Text)
	items = slices.DeleteFunc(items, func(item T) bool {
		l := item.listing()
		return filter.Health != "" && l.health != filter.Health || !strings.Contains(strings.ToLower(l.name+"\n"+strings.Join(l.words, "\n")), text)
	})
	slices.SortStableFunc(items, func(a, b T) int {
		if reversed {
			a, b = b, a
		}
		return compare(a.listing(), b.listing())
	})
	return paginate(items, page)
}
