package plans

import (
	"maps"
	"slices"
)

// cellCount counts a matrix's combinations without making them. It stops
// counting just past MaxNodes, so it cannot overflow.
func cellCount(matrix map[string][]string) int {
	count := 1
	for _, values := range matrix {
		count = min(count*len(values), MaxNodes+1)
	}
	return count
}

// cellBytes is roughly the memory that all of a matrix's cells take.
func cellBytes(matrix map[string][]string) int {
	const entryOverhead = 32
	total, count := 0, cellCount(matrix)
	for name, values := range matrix {
		for _, value := range values {
			total += (len(name) + len(value) + entryOverhead) * (count / len(values))
		}
	}
	return total
}

// cells returns every combination. Names go in sorted order, since key order
// must not matter, and values as written. No matrix gives one nil cell.
func cells(matrix map[string][]string) []map[string]string {
	if len(matrix) == 0 {
		return []map[string]string{nil}
	}
	names := slices.Sorted(maps.Keys(matrix))
	all := make([]map[string]string, cellCount(matrix))
	for i := range all {
		all[i] = make(map[string]string, len(names))
		rest := i
		for _, name := range slices.Backward(names) {
			values := matrix[name]
			all[i][name], rest = values[rest%len(values)], rest/len(values)
		}
	}
	return all
}
