package redact_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/redact"
)

const pemKey = "-----BEGIN RSA PRIVATE KEY-----\nMIIEow\nAAAA==\n-----END RSA PRIVATE KEY-----\n"

var cases = map[string]string{
	"plain text, a=b --flag":                         "plain text, a=b --flag",
	"it is hunter2!":                                 "it is [REDACTED]!",
	"rtw_" + strings.Repeat("A2", 26) + " rtw_88pci": "rtw_[REDACTED] rtw_88pci",
	"hunter2hunter2":                                 "[REDACTED][REDACTED]",
	"hunter2go, overlapping":                         "[REDACTED], overlapping",
	"ends in hunt":                                   "ends in hunt",
	"second line of it\r\n":                          "[REDACTED]\r\n",
	"?q=p%40ss+%22word%22":                           "?q=[REDACTED]",
	`{"v":"p@ss \"word\""}`:                          `{"v":"[REDACTED]"}`,
	"DB_PASSWORD=a&b;c next":                         "DB_PASSWORD=[REDACTED] next",
	`password="two \" words" next`:                   `password="[REDACTED]" next`,
	"passwd = x\n":                                   "passwd = [REDACTED]\n",
	`{"m":"password=x","n":1}`:                       `{"m":"password=[REDACTED]","n":1}`,
	"password= next password=''":                     "password= next password=''",
	"Authorization: Bearer abc\n":                    "Authorization: Bearer [REDACTED]\n",
	"sent bearer eyJhbGciOi.J9.x-y_z, ok":            "sent bearer [REDACTED], ok",
	"the bearer of news, a bearer bond":              "the bearer of news, a bearer bond",
	"a\n" + pemKey + "b":                             "a\n-----BEGIN RSA PRIVATE KEY-----[REDACTED]-----END RSA PRIVATE KEY-----\nb",
	"-----BEGIN PRIVATE KEY-----\ncut off":           "-----BEGIN PRIVATE KEY-----[REDACTED]",
	"-----BEGIN CERTIFICATE-----\nMIIB\n":            "-----BEGIN CERTIFICATE-----\nMIIB\n",
}

func newRedactor() *redact.Redactor {
	return redact.New("hunter2", "r2go", "", `p@ss "word"`, "first line of it\nsecond line of it")
}

// stream writes text in pieces of the given size. It returns what is stored and,
// as a caller would rebuild it, the original.
func stream(t *testing.T, r *redact.Redactor, text string, size int) (masked, original string) {
	t.Helper()
	var dst, kept bytes.Buffer
	w := r.Writer(&dst, func() (io.Writer, error) {
		kept.Write(dst.Bytes())
		return &kept, nil
	})
	for ; text != ""; text = text[min(size, len(text)):] {
		_, err := io.WriteString(w, text[:min(size, len(text))])
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return dst.String(), kept.String()
}

func TestMasksAtEverySplit(t *testing.T) {
	for text, want := range cases {
		assert.Equal(t, want, newRedactor().Text(text))
		for size := 1; size <= len(text); size++ {
			got, _ := stream(t, newRedactor(), text, size)
			require.Equal(t, want, got, "in writes of %d bytes", size)
		}
	}
}

func TestOriginalIsKeptOnlyForPatterns(t *testing.T) {
	_, original := stream(t, newRedactor(), "only hunter2 here", 3)
	assert.Empty(t, original)
	_, original = stream(t, newRedactor(), "hunter2 bearer 0123456789 hunter2", 3)
	assert.Equal(t, "[REDACTED] bearer 0123456789 [REDACTED]", original)
}

func TestANamedSecretHidesNoPattern(t *testing.T) {
	r := redact.New(pemKey, "password", "prod")
	for _, c := range []struct {
		text, want string
		kept       bool
	}{
		{strings.Replace(pemKey, "MIIEow", "ANOTHER", 1) + "next", "[REDACTED][REDACTED]\nnext", true},
		{"password=hunter2 next", "[REDACTED]=[REDACTED] next", true},
		{"bearer prod.0123456789 next", "bearer [REDACTED] next", true},
		{"bearer a.prod.0123456789 next", "bearer [REDACTED][REDACTED] next", true},
		{pemKey + "next", "[REDACTED]next", false},
		{"passwd=prod bearer prod next", "passwd=[REDACTED] bearer [REDACTED] next", false},
	} {
		for size := 1; size <= len(c.text); size++ {
			masked, original := stream(t, r, c.text, size)
			require.Equal(t, c.want, masked, "in writes of %d bytes", size)
			if c.kept {
				require.Equal(t, r.Secrets(c.text), original)
			} else {
				require.Empty(t, original)
			}
		}
	}
}

func TestJSONAsEachEncoderWritesIt(t *testing.T) {
	const secret = "a/\"<'é😀\n+1"
	inGo, err := json.Marshal(secret)
	require.NoError(t, err)
	for encoder, quoted := range map[string]string{
		"Go":         string(inGo),
		"JavaScript": `"a/\"<'é😀\n+1"`,
		"Python":     `"a/\"<'\u00e9\ud83d\ude00\n+1"`,
		"PHP":        `"a\/\"<'\u00e9\ud83d\ude00\n+1"`,
		"PowerShell": `"a/\"\u003c\u0027é😀\n+1"`,
		".NET":       `"a/\u0022\u003C\u0027\u00E9\uD83D\uDE00\n\u002B1"`,
	} {
		var decoded string
		require.NoError(t, json.Unmarshal([]byte(quoted), &decoded), encoder)
		require.Equal(t, secret, decoded, encoder)
		assert.Equal(t, `"[REDACTED]"`, redact.New(secret).Text(quoted), encoder)
	}
}

func TestURLsAsEachEncoderWritesThem(t *testing.T) {
	r := redact.New("a/b+c (d)*~@é")
	for encoder, escaped := range map[string]string{
		"RFC 3986":   "a%2Fb%2Bc%20%28d%29%2A~%40%C3%A9",
		"Python":     "a/b%2Bc%20%28d%29%2A~%40%C3%A9",
		"JavaScript": "a%2Fb%2Bc%20(d)*~%40%C3%A9",
		"Go, query":  "a%2Fb%2Bc+%28d%29%2A~%40%C3%A9",
		"Go, path":   "a%2Fb+c%20%28d%29%2A~@%C3%A9",
		"curl":       "a%2fb%2bc+%28d%29%2a~%40%c3%a9",
		"a browser":  "a%2Fb%2Bc+%28d%29*%7E%40%C3%A9",
	} {
		assert.Equal(t, "?key=[REDACTED]&n=1", r.Text("?key="+escaped+"&n=1"), encoder)
	}
}

func TestVariablesAsEachShellListsThem(t *testing.T) {
	r := redact.New("it's \"Pa$$\\`1")
	assert.Equal(t, "export V='[REDACTED]'", r.Text("export V='it'\"'\"'s \"Pa$$\\`1'"), "dash")
	assert.Equal(t, `declare -x V="[REDACTED]"`, r.Text("declare -x V=\"it's \\\"Pa\\$\\$\\\\\\`1\""), "bash")
}

func TestBase64AtAnyOffset(t *testing.T) {
	for _, prefix := range []string{"", "a", "a:", "me:"} {
		encoded := base64.StdEncoding.EncodeToString([]byte(prefix + "correct-horse\n"))
		got := redact.New("correct-horse").Text(encoded)
		assert.Less(t, len(strings.Replace(got, redact.Mask, "", 1)), 9, got)
	}
}

func TestBase64InLines(t *testing.T) {
	secret := strings.Repeat("correct-horse ", 10)
	encoded := base64.StdEncoding.EncodeToString([]byte(secret + "\n"))
	for _, width := range []int{64, 76} {
		lines := encoded[:width] + "\n" + encoded[width:2*width] + "\n" + encoded[2*width:] + "\n"
		assert.Equal(t, "[REDACTED]AK\n", redact.New(secret).Text(lines))
	}
}

func TestHarmlessTextIsNotHeldBack(t *testing.T) {
	var dst bytes.Buffer
	_, err := io.WriteString(newRedactor().Writer(&dst, nil), "progress: 50% ")
	require.NoError(t, err)
	assert.Equal(t, "progress: 50% ", dst.String())
}

func TestKeyWithoutEndDoesNotSwallowEverything(t *testing.T) {
	got := redact.Text("-----BEGIN PRIVATE KEY-----\n" + strings.Repeat("QUJD\n", 8000) + "# the end")
	assert.Equal(t, "-----BEGIN PRIVATE KEY-----[REDACTED]# the end", got)
}

func FuzzWriter(f *testing.F) {
	for text := range cases {
		f.Add(text, uint8(2))
	}
	f.Fuzz(func(t *testing.T, text string, size uint8) {
		masked, original := stream(t, newRedactor(), text, int(size)+1)
		require.Equal(t, newRedactor().Text(text), masked)
		require.NotContains(t, masked+"\n"+original, "hunter2")
		if original == "" {
			original = masked
		}
		require.Equal(t, newRedactor().Secrets(text), original)
	})
}
