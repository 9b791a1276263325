package export_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"crypto/ed25519"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
)

func tryVerify(data []byte, key ed25519.PublicKey) (export.Report, error) {
	return export.Verify(context.Background(), bytes.NewReader(data), int64(len(data)), key)
}

func verify(t testing.TB, data []byte, key ed25519.PublicKey) export.Report {
	t.Helper()
	report, err := tryVerify(data, key)
	require.NoError(t, err)
	return report
}

type member struct {
	name, content string
	mode          fs.FileMode
}

func unpack(t testing.TB, data []byte) []member {
	t.Helper()
	reader, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	require.NoError(t, err)
	var members []member
	for _, f := range reader.File {
		content, err := fs.ReadFile(reader, f.Name)
		require.NoError(t, err)
		members = append(members, member{name: f.Name, content: string(content)})
	}
	return members
}

// repack writes members with the standard library, as someone else's tool would.
func repack(t testing.TB, format export.Format, members []member) []byte {
	t.Helper()
	var zipped, tarred bytes.Buffer
	zw, tw := zip.NewWriter(&zipped), tar.NewWriter(&tarred)
	for _, m := range members {
		header := &zip.FileHeader{Name: m.name}
		header.SetMode(m.mode | 0o644)
		w, err := zw.CreateHeader(header)
		require.NoError(t, err)
		_, err = io.WriteString(w, m.content)
		require.NoError(t, err)
		flag := map[fs.FileMode]byte{0: tar.TypeReg, fs.ModeDir: tar.TypeDir, fs.ModeSymlink: tar.TypeLink}[m.mode]
		if m.mode != 0 {
			m.content = ""
		}
		require.NoError(t, tw.WriteHeader(&tar.Header{Name: m.name, Typeflag: flag, Size: int64(len(m.content))}))
		_, err = io.WriteString(tw, m.content)
		require.NoError(t, err)
	}
	require.NoError(t, zw.Close())
	require.NoError(t, tw.Close())
	if format == export.Zip {
		return zipped.Bytes()
	}
	return zstd.EncodeTo(nil, tarred.Bytes())
}

func TestVerifyNamesEachChangedMissingAndAddedFile(t *testing.T) {
	data, _ := pack(t, tree(t, "manifest.json", "raw/a.txt", "raw/b.txt"), options(export.Zip))
	const a, b, manifest, signature, sums = 1, 2, 3, 4, 5
	for name, tc := range map[string]struct {
		tamper func(m []member) []member
		want   []string
	}{
		"only repacked": {func(m []member) []member { m[a].name = "./raw/a.txt"; return append(m, member{"raw/", "", fs.ModeDir}) }, nil},
		"all three": {
			func(m []member) []member { m[a].content += "!"; m[b].name = "../c.txt"; return m },
			[]string{"changed raw/a.txt", "missing raw/b.txt", "added ../c.txt"},
		},
		"twice":        {func(m []member) []member { return append(m, member{name: "raw/a.txt"}) }, []string{"added raw/a.txt"}},
		"link":         {func(m []member) []member { m[a].mode = fs.ModeSymlink; return m }, []string{"changed raw/a.txt"}},
		"directory":    {func(m []member) []member { return append(m, member{"note/", "", fs.ModeDir}) }, []string{"added note/"}},
		"checksums":    {func(m []member) []member { m[sums].content = ""; return m }, []string{"changed SHA256SUMS"}},
		"no signature": {func(m []member) []member { return slices.Delete(m, signature, signature+1) }, []string{"missing export_manifest.sig"}},
		"no manifest":  {func(m []member) []member { return slices.Delete(m, manifest, manifest+1) }, []string{"missing export_manifest.json"}},
		"bad manifest": {func(m []member) []member { m[manifest].content = "{"; return m }, []string{"damaged export_manifest.json"}},
		"edited manifest": {
			func(m []member) []member {
				m[manifest].content = strings.Replace(m[manifest].content, `"seq": 7`, `"seq": 8`, 1)
				return m
			},
			[]string{"bad_signature export_manifest.json", "changed SHA256SUMS"},
		},
	} {
		for _, format := range formats {
			report := verify(t, repack(t, format, tc.tamper(unpack(t, data))), nil)
			var got []string
			for _, p := range report.Problems {
				got = append(got, string(p.Kind)+" "+p.Path)
			}
			assert.Equal(t, tc.want, got, "%s, %s", name, format)
			assert.Equal(t, tc.want == nil, report.OK)
		}
	}
}

func TestOnlyAGivenKeyEstablishesTheSigner(t *testing.T) {
	data, _ := pack(t, tree(t, "manifest.json"), options(export.Zip))
	assert.True(t, verify(t, data, publicKey).SignerEstablished)
	keyless := verify(t, data, nil)
	assert.True(t, keyless.OK)
	assert.False(t, keyless.SignerEstablished)

	other, _, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	report := verify(t, data, other)
	assert.False(t, report.SignerEstablished)
	assert.Equal(t, export.BadSignature, report.Problems[0].Kind)
}

func TestDamagedAndForeignFiles(t *testing.T) {
	dir := tree(t, "manifest.json")
	for _, format := range formats {
		data, _ := pack(t, dir, options(format))
		assert.Equal(t, export.Damaged, verify(t, data[:len(data)-10], nil).Problems[0].Kind, format)
	}
	data, _ := pack(t, dir, options(export.TarZst))
	assert.False(t, verify(t, append(data, repack(t, export.TarZst, []member{{name: "smuggled"}})...), nil).OK)

	_, err := tryVerify([]byte("text"), nil)
	require.Error(t, err)
	_, err = tryVerify(repack(t, export.Zip, []member{{name: export.ManifestName, content: `{"schema_version":"pa:export_manifest:v2"}`}}), nil)
	require.ErrorIs(t, err, export.ErrVersion)

	var claim bytes.Buffer
	require.NoError(t, tar.NewWriter(&claim).WriteHeader(&tar.Header{Name: export.ManifestName, Size: 128<<20 + 1}))
	_, err = tryVerify(zstd.EncodeTo(nil, claim.Bytes()), nil)
	require.ErrorIs(t, err, export.ErrTooLarge)
}

func TestPublicKeysAreReadAsPeopleSaveThem(t *testing.T) {
	pem, err := export.PublicKeyPEM(privateKey)
	require.NoError(t, err)
	utf16 := []byte{0xff, 0xfe}
	for _, b := range pem {
		utf16 = append(utf16, b, 0)
	}
	for _, saved := range []string{string(pem), "\ufeff" + strings.ReplaceAll(string(pem), "\n", " \r\n  "), string(utf16)} {
		key, err := export.ParsePublicKey([]byte(saved))
		require.NoError(t, err)
		assert.Equal(t, publicKey, key)
	}
	_, err = export.ParsePublicKey(pem[:50])
	require.ErrorIs(t, err, export.ErrInvalidKey)
}

// FuzzVerify holds that whatever passes with the key has the files that were signed.
func FuzzVerify(f *testing.F) {
	dir := tree(f, "manifest.json", "raw/a.txt")
	zipped, signed := pack(f, dir, options(export.Zip))
	tarred, _ := pack(f, dir, options(export.TarZst))
	f.Add(zipped)
	f.Add(tarred)
	f.Add(repack(f, export.Zip, unpack(f, zipped)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if report, err := tryVerify(data, publicKey); err == nil && report.OK {
			require.Equal(t, signed, report.Manifest)
		}
	})
}
