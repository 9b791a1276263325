package export_test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/internal/testtool"
)

const (
	runID    = "11111111-1111-4111-8111-111111111111"
	exportID = "22222222-2222-4222-8222-222222222222"
)

var (
	formats    = []export.Format{export.Zip, export.TarZst}
	privateKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	publicKey  = ed25519.PublicKey(privateKey[ed25519.SeedSize:])
)

func options(format export.Format) export.Options {
	return export.Options{
		RunID: runID, ExportID: exportID, Format: format, Key: privateKey,
		AuditHead: &export.AuditHead{Seq: 7, SHA256: strings.Repeat("a", 64)},
	}
}

// tree makes a run whose files each hold their own path.
func tree(t testing.TB, names ...string) string {
	t.Helper()
	dir := t.TempDir()
	for _, name := range names {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(name), 0o600))
	}
	return dir
}

// varied has odd names, an empty file, and files that end on and beside the edges of chunks.
func varied(t *testing.T) string {
	t.Helper()
	dir := tree(t, "manifest.json", "raw/a b/ünï \"q\".txt", "raw/"+strings.Repeat("long-name/", 30)+"x.txt", "-.txt")
	random := make([]byte, 512<<10+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(random)
	for name, content := range map[string][]byte{
		"empty.txt": nil, "exact.txt": random[1:], "over.txt": random,
		"rows.jsonl": bytes.Repeat([]byte(`{"row":"the same again"}`+"\n"), 170_000),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "raw", name), content, 0o600))
	}
	return dir
}

func pack(t testing.TB, dir string, opts export.Options) ([]byte, *export.Manifest) {
	t.Helper()
	var out bytes.Buffer
	manifest, err := export.Write(context.Background(), &out, dir, opts)
	require.NoError(t, err)
	return out.Bytes(), manifest
}

func run(t *testing.T, dir, program string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testtool.Need(t, program), args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "LC_ALL=C.UTF-8")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
}

func TestWhatIsLeftOutAndWhy(t *testing.T) {
	dir := tree(t, "manifest.json", "inputs/plan.yaml", "plan/graph.json", "report/junit.XML", "logs/a.log", "raw/a.pcap", "raw/noextension",
		"unredacted/secret-name.txt", "unredacted/b.evtx", "unredacted/.staging/x.txt", "runner/a/Unredacted/secret-name.txt",
		".staging/x.txt", "raw/.STAGING/x.txt", "raw/new\nline.txt", `raw/back\slash.txt`, "export_manifest.json")
	require.NoError(t, os.Symlink("../unredacted", filepath.Join(dir, "raw/link.txt")))
	require.NoError(t, syscall.Mkfifo(filepath.Join(dir, "raw/fifo.txt"), 0o600))

	data, manifest := pack(t, dir, options(export.Zip))
	assert.Equal(t, []string{"inputs/plan.yaml", "logs/a.log", "manifest.json", "plan/graph.json", "report/junit.XML"}, manifest.IncludedPaths)
	assert.Equal(t, []export.Exclusion{
		{".staging/", "staging"}, {"export_manifest.json", "reserved_name"}, {"raw/.STAGING/", "staging"}, {"raw/a.pcap", "binary_evidence"},
		{`raw/back\slash.txt`, "unsafe_name"}, {"raw/fifo.txt", "not_regular_file"}, {"raw/link.txt", "not_regular_file"},
		{"raw/new\nline.txt", "unsafe_name"}, {"raw/noextension", "binary_evidence"}, {"runner/a/Unredacted/", "quarantine"}, {"unredacted/", "quarantine"},
	}, manifest.ExcludedPaths)
	assert.True(t, verify(t, data, publicKey).OK)

	for contents, added := range map[export.Contents][]string{
		{IncludeQuarantine: true}:     {"runner/a/Unredacted/secret-name.txt", "unredacted/secret-name.txt"},
		{IncludeBinaryEvidence: true}: {"raw/a.pcap", "raw/noextension"},
		{IncludeQuarantine: true, IncludeBinaryEvidence: true}: {
			"runner/a/Unredacted/secret-name.txt", "unredacted/secret-name.txt", "unredacted/b.evtx", "raw/a.pcap", "raw/noextension",
		},
	} {
		opts := options(export.Zip)
		opts.Contents = contents
		_, more := pack(t, dir, opts)
		assert.ElementsMatch(t, append(added, manifest.IncludedPaths...), more.IncludedPaths)
	}
	selection, err := export.Select(dir, export.Contents{}, []string{".pcap"})
	require.NoError(t, err)
	assert.Contains(t, selection.Included, export.File{Path: "raw/a.pcap", Size: 10})
}

func TestCommonToolsReadArchivesAndCheckThem(t *testing.T) {
	dir := varied(t)
	pem, err := export.PublicKeyPEM(privateKey)
	require.NoError(t, err)
	for _, tool := range []struct {
		format  export.Format
		command []string
	}{
		{export.Zip, []string{"unzip", "-q", "../archive"}},
		{export.Zip, []string{"python3", "-m", "zipfile", "-e", "../archive", "."}},
		{export.TarZst, []string{"tar", "--zstd", "-xf", "../archive"}},
	} {
		t.Run(tool.command[0], func(t *testing.T) {
			if tool.format == export.TarZst {
				testtool.Need(t, "zstd")
			}
			data, _ := pack(t, dir, options(tool.format))
			out := filepath.Join(t.TempDir(), "out")
			require.NoError(t, os.Mkdir(out, 0o700))
			require.NoError(t, os.WriteFile(out+"/../archive", data, 0o600))
			require.NoError(t, os.WriteFile(out+"/../key.pem", pem, 0o600))
			run(t, out, tool.command[0], tool.command[1:]...)
			schematest.ValidFile(t, "schema/export_manifest.schema.json", filepath.Join(out, export.ManifestName))
			run(t, out, "diff", "-r", filepath.Join(dir, "raw"), "raw")
			run(t, out, "sha256sum", "--strict", "-c", export.ChecksumsName)
			run(t, out, "openssl", "pkeyutl", "-verify", "-rawin", "-pubin", "-inkey", "../key.pem", "-in", export.ManifestName, "-sigfile", export.SignatureName)
		})
	}
}

func TestTheSameInputsGiveTheSameBytesOnAnyNumberOfCores(t *testing.T) {
	first, second := varied(t), varied(t)
	require.NoError(t, os.Chtimes(filepath.Join(second, "manifest.json"), time.Time{}, time.Unix(1e9, 0)))
	require.NoError(t, os.Chmod(filepath.Join(second, "manifest.json"), 0o755))
	defer runtime.SetDefaultGOMAXPROCS()
	for _, format := range formats {
		runtime.GOMAXPROCS(1)
		a, _ := pack(t, first, options(format))
		runtime.GOMAXPROCS(4)
		b, _ := pack(t, second, options(format))
		assert.True(t, bytes.Equal(a, b), format)
		assert.True(t, verify(t, a, publicKey).OK, format)
	}
}

type failingWriter struct{}

func (failingWriter) Write([]byte) (int, error) { return 0, syscall.ENOSPC }

func TestWriteStopsAtTheFirstFault(t *testing.T) {
	dir := varied(t)
	for _, format := range formats {
		_, err := export.Write(t.Context(), failingWriter{}, dir, options(format))
		require.ErrorIs(t, err, syscall.ENOSPC)

		ctx, cancel := context.WithCancel(t.Context())
		opts := options(format)
		opts.Progress = func(export.Progress) { cancel() }
		_, err = export.Write(ctx, io.Discard, dir, opts)
		require.ErrorIs(t, err, context.Canceled)
	}
	_, err := export.Write(t.Context(), io.Discard, dir, options("rar"))
	require.ErrorIs(t, err, export.ErrUnknownFormat)
	_, err = export.Write(t.Context(), io.Discard, dir, export.Options{})
	require.ErrorIs(t, err, export.ErrInvalidKey)
}

func TestAnInclusionNeedsThePolicyAndAConfirmation(t *testing.T) {
	for bits := range 32 {
		on := func(bit int) bool { return bits&(1<<bit) != 0 }
		policy := export.Policy{AllowQuarantine: on(0), AllowBinaryEvidence: on(1)}
		err := policy.Check(export.Contents{IncludeQuarantine: on(2), IncludeBinaryEvidence: on(3)}, on(4))
		if (!on(2) || on(0) && on(4)) && (!on(3) || on(1) && on(4)) {
			require.NoError(t, err)
		} else {
			require.ErrorIs(t, err, export.ErrPolicyDenied, fmt.Sprintf("%05b", bits))
		}
	}
}
