package viewer_test

import (
	"fmt"
	"html"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/webui/internal/viewer"
)

func read(t *testing.T, name, content string, at viewer.Position) viewer.Part {
	t.Helper()
	part, err := viewer.Read(io.NewSectionReader(strings.NewReader(content), 0, int64(len(content))), name, at)
	require.NoError(t, err)
	return part
}

func TestPagesCoverTheFileInBothDirections(t *testing.T) {
	for name, content := range map[string]string{
		"short lines":   strings.Repeat("é\n", 1700),
		"long lines":    strings.Repeat(strings.Repeat("€", 5000)+"\n", 12) + "no line end",
		"one huge line": strings.Repeat("😀a", 40_000),
	} {
		forwards, backwards := "", ""
		for len(forwards) < len(content) {
			part := read(t, "a.txt", content, viewer.Position{Offset: int64(len(forwards))})
			require.NotEmpty(t, part.Text, name)
			require.Less(t, len(part.Text), len(content), name)
			forwards += part.Text
		}
		for len(backwards) < len(content) {
			part := read(t, "a.txt", content, viewer.Position{Offset: int64(len(content) - len(backwards)), Backwards: true})
			require.NotEmpty(t, part.Text, name)
			backwards = part.Text + backwards
		}
		assert.True(t, forwards == content && backwards == content, name)
	}
}

func TestCSVPagesKeepRecordsWholeAndRepeatTheHeader(t *testing.T) {
	var content strings.Builder
	content.WriteString("\uFEFFid,note\r\n")
	note := "two\nlines, " + strings.Repeat("x", 200)
	for i := range 1000 {
		fmt.Fprintf(&content, "%d,\"%s\"\r\n", i, note)
	}
	seen := 0
	for part := (viewer.Part{Size: 1}); part.End < part.Size; {
		part = read(t, "a.CSV", content.String(), viewer.Position{Offset: part.End})
		require.Equal(t, []string{"id", "note"}, part.Header)
		for _, row := range part.Rows {
			require.Equal(t, []string{fmt.Sprint(seen), note}, row)
			seen++
		}
	}
	assert.Equal(t, 1000, seen)
}

func TestMarkdownHoldsNoMarkupOfItsOwn(t *testing.T) {
	prose := string(read(t, "a.md", "# Title\n<script>a()</script>\n\nA <b>b</b> ![picture](https://example.com/p.png) [c](javascript:a())\n\n| a |\n|--:|\n| 1 |\n", viewer.Position{}).Prose)
	for _, want := range []string{"<h1>Title</h1>", "&lt;script&gt;", "&lt;b&gt;", "picture", "<table>"} {
		assert.Contains(t, prose, want)
	}
	for _, unwanted := range []string{"<script", "<b>", "<img", "javascript:", "style="} {
		assert.NotContains(t, prose, unwanted)
	}
}

func TestJSONIsIndentedAndDamageStillShows(t *testing.T) {
	assert.EqualValues(t, "{\n  <span class=\"token-key\">&#34;&lt;a&#34;</span>: 1\n}", read(t, "a.json", `{"<a":1}`, viewer.Position{}).Code)
	assert.EqualValues(t, "{broken", read(t, "a.json", "{broken", viewer.Position{}).Code)
	assert.Equal(t, []viewer.Record{{Line: "[1]", Indented: "[\n  1\n]"}, {Line: "{torn"}}, read(t, "a.jsonl", "[1]\n\n{torn", viewer.Position{}).Records)
	assert.Equal(t, "é\n", read(t, "a.txt", "\xff\xfe\xe9\x00\n\x00", viewer.Position{}).Text)
	assert.True(t, read(t, "a.parquet", "PAR1", viewer.Position{}).Binary)
}

func TestTabulate(t *testing.T) {
	rows := strings.Repeat(`{"id": 1},`, 60) + `{"id": 2, "cell": {"a": "b"}}`
	document, err := viewer.Tabulate([]byte(`{"z": "text", "lab": {"tags": ["a", "b"]}, "rows": [`+rows+`]}`), "rows", 60)
	require.NoError(t, err)
	assert.Equal(t, viewer.Document{
		Facts: []viewer.Cell{{Name: "z", Text: "text"}, {Name: "lab.tags", Text: "a, b"}},
		Tables: []viewer.Table{{
			Name: "rows", Columns: []string{"id", "cell"}, From: 60, To: 61, Total: 61, Previous: 10,
			Rows: [][]viewer.Cell{{{Name: "id", Text: "2"}, {Name: "cell", Text: "a: b"}}},
		}},
	}, document)
	_, err = viewer.Tabulate([]byte(`{"torn": `), "", 0)
	assert.ErrorIs(t, err, viewer.ErrNotAnObject)
}

func FuzzRead(f *testing.F) {
	f.Add("a: <b>\n- \"k\": 1 # c\n#<d>", int64(0))
	f.Add(`{"a": [{"b": null}, 1]}`, int64(3))
	spans := regexp.MustCompile(`<span class="token-\w+">|</span>`)
	f.Fuzz(func(t *testing.T, content string, offset int64) {
		for _, name := range []string{"a.txt", "a.json", "a.jsonl", "a.csv", "a.md"} {
			part := read(t, name, content, viewer.Position{Offset: offset, Backwards: offset%2 != 0})
			require.True(t, 0 <= part.Offset && part.Offset <= part.End && part.End <= part.Size, "%+v", part)
		}
		_, _ = viewer.Tabulate([]byte(content), "a", int(offset))
		bare := spans.ReplaceAllString(string(viewer.Highlight(content)), "")
		require.NotContains(t, bare, "<")
		require.Equal(t, strings.ReplaceAll(content, "\x00", "\uFFFD"), html.UnescapeString(bare))
	})
}

func TestAPartStartsAtALineHoweverLongThoseBeforeIt(t *testing.T) {
	content := strings.Repeat("x", 200_000) + "\nsecond\nthird\n"
	assert.Equal(t, "second\nthird\n", read(t, "a.txt", content, viewer.Position{Line: 2}).Text)
	assert.Empty(t, read(t, "a.txt", content, viewer.Position{Line: 9}).Text)
}

func TestTailKeepsWholeLinesOrElseWholeCharacters(t *testing.T) {
	for content, want := range map[string]string{"": "", "a\nb": "a\nb", "first\nlast\n": "last\n", "€€€€": "€€"} {
		text, cut, err := viewer.Tail(io.NewSectionReader(strings.NewReader(content), 0, int64(len(content))), 8)
		require.NoError(t, err)
		assert.Equal(t, want, text)
		assert.Equal(t, want != content, cut, content)
	}
}
