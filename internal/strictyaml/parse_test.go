package strictyaml_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/strictyaml"
)

var accepted = map[string]string{
	"[yes, No, on, y, 1_000, 12:30, 0b11, 1.2.3, -x, 2026-03]": `["yes","No","on","y","1_000","12:30","0b11","1.2.3","-x","2026-03"]`,
	"[~, Null, TRUE, false, 0o17, 0x1F, +3, -0, .5, 1., 1e3]":  `[null,null,true,false,15,31,3,0,0.5,1,1000]`,
	"[9007199254740992, -9007199254740992, '017', \"1e999\"]":  `[9007199254740992,-9007199254740992,"017","1e999"]`,
	"# note\n%YAML 1.2\n---\na: '%YAML 1.2'\n...\n":            `{"a":"%YAML 1.2"}`,
	`a: ["\ud83d\ude00!", '\ud83d\ude00', "\\ud83d\\ude00"]`:   `{"a":["😀!","\\ud83d\\ude00","\\ud83d\\ude00"]}`,
	`é"\ud83d\ude00": {"\uD83D\uDE00": x}`:                     `{"é\"\\ud83d\\ude00\"":{"😀":"x"}}`,
	"{\n\t\"a\": \"\\ud83d\\ude00\u2028\",\n\t\"b\"\n:\t[]\n}": `{"a":"😀\u2028","b":[]}`,
	"'<<': a!\nrun: |\n  ! grep x &y *z\n":                     `{"<<":"a!","run":"! grep x &y *z\n"}`,
	"a:\n'!b':\n":                                              `{"a":null,"!b":null}`,
}

// refused maps a document to the place of its fault.
var refused = map[string]string{
	"a: &x 1":                       "1:4",
	"a: *x":                         "1:4",
	"a:\n  <<: {b: 1}":              "2:3",
	"a: !!str 1":                    "1:4",
	"é: ! grep x":                   "1:4",
	"a: !!map {}":                   "1:4",
	"a: 1\nb: 2\n'a': 3":            "3:1",
	`{"é": 1, "\u00e9": 2}`:         "1:10",
	"404: x":                        "1:1",
	"true: x":                       "1:1",
	"a: {{ b }}":                    "1:5",
	"a: 1\n---\nb: 2":               "2:1",
	"a: 1\n---\n":                   "2:1",
	"a: 2026-03-01":                 "1:4",
	"a: 2026-03-01T10:00:00Z":       "1:4",
	"a: 2026-3-1 10:00:00.5 +1":     "1:4",
	"a: 0644":                       "1:4",
	"a: -09.5":                      "1:4",
	"a: -.inf":                      "1:4",
	"a: .NaN":                       "1:4",
	"a: 1e999":                      "1:4",
	"[1,\n 1e999]":                  "2:2",
	"a: 9007199254740993":           "1:4",
	"a: 0x20000000000001":           "1:4",
	"[-99999999999999999999]":       "1:2",
	"a: 1 # hidden\u2028b: 2":       "1:14",
	"a: 1\nb: caf\xE9":              "2:7",
	"a: 1\nb: \"open\nc: 2":         "2:4",
	"a: 1\nb: [1, 2\nc: 2":          "2:4",
	"a:\n\tb: 1":                    "2:1",
	"a: 1\nb: echo x: y":            "2:10",
	"a: 1\nb: \x1b[0m":              "2:4",
	`a: "\ud83d"`:                   "1:7",
	`["\ud83d\ude00", 017] # moved`: "1:18",
	"a:\n  b:\u00A0x\n  c: 1":       "2:4",
	"// note\n{\n\"a\": 1}":         "1:1",
	"# only a comment":              "1:1",
}

func asJSON(t *testing.T, node *strictyaml.Node) string {
	t.Helper()
	data, err := json.Marshal(node.Value())
	require.NoError(t, err)
	return string(data)
}

func placeOf(t *testing.T, err error) string {
	t.Helper()
	var placed *strictyaml.Error
	require.ErrorAs(t, err, &placed)
	return fmt.Sprintf("%d:%d", placed.Line, placed.Column)
}

func TestScalarsFollowTheCoreSchema(t *testing.T) {
	for src, want := range accepted {
		root, err := strictyaml.Parse([]byte(src))
		if assert.NoError(t, err, src) {
			assert.JSONEq(t, want, asJSON(t, root), src)
		}
	}
}

func TestAmbiguousYAMLIsRefusedAtItsPlace(t *testing.T) {
	for src, want := range refused {
		t.Run(src, func(t *testing.T) {
			_, err := strictyaml.Parse([]byte(src))
			assert.Equal(t, want, placeOf(t, err), err)
		})
	}
	_, err := strictyaml.Parse(nil)
	assert.ErrorIs(t, err, strictyaml.ErrEmpty)
}

func TestTheDepthLimitIsExact(t *testing.T) {
	for name, nested := range map[string]func(int) string{
		"json":  func(n int) string { return strings.Repeat("[", n) + "1" + strings.Repeat("]", n) },
		"flow":  func(n int) string { return strings.Repeat("{a: ", n) + "1" + strings.Repeat("}", n) },
		"block": func(n int) string { return strings.Repeat("- ", n) + "1" },
		"mixed": func(n int) string {
			return strings.Repeat("- ", 40) + strings.Repeat("[", n-40) + strings.Repeat("]", n-40)
		},
	} {
		_, err := strictyaml.Parse([]byte(nested(strictyaml.MaxDepth)))
		require.NoError(t, err, name)
		for _, depth := range []int{strictyaml.MaxDepth + 1, 200_000} {
			_, err = strictyaml.Parse([]byte(nested(depth)))
			require.ErrorContains(t, err, "64", name)
		}
	}
}

func TestLooseParsingTakesWhatAnsibleDoes(t *testing.T) {
	root, err := strictyaml.ParseLoose([]byte("a: &a {x: 1, y: 1}\nb: {y: 2, <<: [*a, {x: 3, z: 3}]}\n7: 0644\nd: 1\nd: 2026-03-01\ne: !vault abc"))
	require.NoError(t, err)
	assert.JSONEq(t, `{"a":{"x":1,"y":1},"b":{"x":1,"y":2,"z":3},"7":"0644","d":"2026-03-01","e":"abc"}`, asJSON(t, root))
	assert.Equal(t, "!vault", root.Get("e").Tag)
}

func TestLooseParsingBoundsAliases(t *testing.T) {
	var bomb strings.Builder
	bomb.WriteString("l0: &l0 [x]\n")
	for i := range 40 {
		fmt.Fprintf(&bomb, "l%d: &l%[1]d [*l%d, *l%[2]d, *l%[2]d]\n", i+1, i)
	}
	for _, src := range []string{bomb.String(), "a: &a [*a]", "a: {<<: 1}"} {
		_, err := strictyaml.ParseLoose([]byte(src))
		assert.NotEmpty(t, placeOf(t, err))
	}
}

// FuzzParse holds that a document means the same as its own JSON, on either reader.
func FuzzParse(f *testing.F) {
	for _, seeds := range []map[string]string{accepted, refused} {
		for src := range seeds {
			f.Add([]byte(src))
		}
	}
	f.Fuzz(func(t *testing.T, src []byte) {
		loose, looseErr := strictyaml.ParseLoose(src)
		root, err := strictyaml.Parse(src)
		if err != nil {
			require.NotContains(t, ":"+placeOf(t, err), ":0")
			return
		}
		require.NoError(t, looseErr)
		require.Equal(t, root.Value(), loose.Value())
		again, err := strictyaml.Parse([]byte(asJSON(t, root)))
		if err != nil {
			require.ErrorContains(t, err, "2^53", "only a large float may come back as an integer that is refused")
			return
		}
		require.Equal(t, root.Value(), again.Value())
	})
}
