package assets_test

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/webui/internal/assets"
)

func load(t *testing.T, script string) *assets.Set {
	set, err := assets.Load(fstest.MapFS{
		"css/2.css": {Data: []byte("second")},
		"css/1.css": {Data: []byte("first ")},
		"js/app.js": {Data: []byte(script)},
	})
	require.NoError(t, err)
	return set
}

func get(set *assets.Set, url, encoding string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, url, nil)
	r.Header.Set("Accept-Encoding", encoding)
	set.ServeHTTP(w, r)
	return w
}

func TestOnlyTheCurrentVersionIsKept(t *testing.T) {
	old, set := load(t, "old"), load(t, "new")
	assert.NotEqual(t, old.URL("app.css"), set.URL("app.css"))
	assert.Contains(t, get(set, set.URL("js/app.js"), "").Header().Get("Cache-Control"), "immutable")
	assert.Equal(t, "no-store", get(set, old.URL("js/app.js"), "").Header().Get("Cache-Control"))
	assert.Empty(t, set.URL("js/missing.js"))
	assert.Equal(t, http.StatusNotFound, get(set, set.URL("js/app.js")+"x", "").Code)
}

func TestStyleSheetsAreJoinedAndCompressedOnRequest(t *testing.T) {
	set := load(t, "")
	for _, encoding := range []string{"", "br", "gzip; q=0.0"} {
		assert.Equal(t, "first second", get(set, set.URL("app.css"), encoding).Body.String())
	}
	reader, err := gzip.NewReader(get(set, set.URL("app.css"), "br, gzip;q=0.5").Body)
	require.NoError(t, err)
	text, err := io.ReadAll(reader)
	require.NoError(t, err)
	assert.Equal(t, "first second", string(text))
}
