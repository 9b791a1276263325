package controlplane

import "strconv"

const (
	defaultPageSize = 100
	maxPageSize     = 1000
)

// Page asks for part of a list.
type Page struct {
	// Limit is 100 if it is zero, and never more than 1,000.
	Limit int
	// Cursor is empty, or the NextCursor of the page before.
	Cursor string
}

func (p Page) size() int {
	if p.Limit <= 0 {
		return defaultPageSize
	}
	return min(p.Limit, maxPageSize)
}

// paginate cuts a page out of a short list that is held in memory.
func paginate[T any](all []T, page Page) (items []T, nextCursor string, err error) {
	start := 0
	if page.Cursor != "" {
		if start, err = strconv.Atoi(page.Cursor); err != nil || start < 0 {
			return nil, "", invalidCursor()
		}
	}
	start = min(start, len(all))
	end := min(start+page.size(), len(all))
	if end < len(all) {
		nextCursor = strconv.Itoa(end)
	}
	return append([]T{}, all[start:end]...), nextCursor, nil
}

func invalidCursor() error {
	return Invalidf("the cursor is not one that this list gave: start again without it")
}
