package strictyaml

import (
	"strconv"
	"strings"
)

// Quote quotes a user's text for a message, cut to a readable length.
func Quote(text string) string {
	const longest = 60
	count := 0
	for i := range text {
		if count++; count > longest {
			return strconv.Quote(text[:i] + "...")
		}
	}
	return strconv.Quote(text)
}

// Suggest ends a complaint about an unknown word: it offers the nearest
// choice, or lists the choices if none is near.
func Suggest(word string, choices []string) string {
	const longestList = 15
	if nearest := Nearest(word, choices); nearest != "" {
		return "did you mean " + Quote(nearest) + "?"
	}
	switch {
	case len(choices) == 0:
		return "there are none"
	case len(choices) > longestList:
		return "use one of " + strings.Join(choices[:longestList], ", ") + ", ..."
	}
	return "use one of " + strings.Join(choices, ", ")
}

// Nearest returns the choice that word is most likely a slip for, or "".
func Nearest(word string, choices []string) string {
	const longestWord = 80
	if len(word) > longestWord {
		return ""
	}
	word = strings.ToLower(word)
	nearest, least := "", max(1, len(word)/3)+1
	for _, choice := range choices {
		if len(choice) >= len(word)+least || len(word) >= len(choice)+least {
			continue
		}
		if distance := editDistance(word, strings.ToLower(choice)); distance < least {
			nearest, least = choice, distance
		}
	}
	return nearest
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
