package artifacts_test

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/runtower/runtower/artifacts"
)

// The policy, written again from the specification without the package's code.
var (
	inRoots    = regexp.MustCompile(`^(manifest\.json$|ground_truth\.jsonl$|(inputs|lab|runner|raw_parquet|raw|normalized|criteria|bridge|detections|scoring|report|logs|security|(?i:unredacted))(/|$))`)
	staging    = regexp.MustCompile(`(?i)(^|/)\.staging(/|$)`)
	quarantine = regexp.MustCompile(`(?i)(^|/)unredacted(/|$)`)
	viewable   = regexp.MustCompile(`(?i)\.(json|jsonl|parquet|txt|html|md|csv)$`)
)

func permitted(name string, isDir, open bool) bool {
	return inRoots.MatchString(name) && !staging.MatchString(name) && (open || !quarantine.MatchString(name)) && (isDir || viewable.MatchString(name))
}

// served returns the path that the file really has, which tree wrote into it.
func served(t require.TestingT, policy artifacts.Policy, dir, name string) (string, bool) {
	file, err := policy.Open(dir, name)
	if err != nil {
		return "", false
	}
	defer file.Close()
	content, err := io.ReadAll(file)
	require.NoError(t, err)
	return string(content), true
}

func drawPath(t *rapid.T, extraDirs ...string) string {
	dirs := append([]string{"report", "report", "raw", "plan", "unredacted", "Unredacted", ".staging", ".StaGing"}, extraDirs...)
	parts := rapid.SliceOfN(rapid.SampledFrom(dirs), 0, 3).Draw(t, "dirs")
	return strings.Join(append(parts, rapid.SampledFrom([]string{"a.txt", "b.JSON", "c.pcap", "manifest.json", "raw"}).Draw(t, "name")), "/")
}

// drawTree makes files, links and FIFOs, and returns all their paths and those of the regular files.
func drawTree(t *rapid.T, dir string) (all []string, regular map[string]bool) {
	regular = map[string]bool{}
	for range rapid.IntRange(1, 15).Draw(t, "entries") {
		name := drawPath(t)
		full := filepath.Join(dir, name)
		_ = os.MkdirAll(filepath.Dir(full), 0o700) // a clash with an earlier entry drops this one
		parent, _ := filepath.EvalSymlinks(filepath.Dir(full))
		if _, err := os.Lstat(full); err == nil || parent != filepath.Dir(full) {
			continue
		}
		switch kind := rapid.IntRange(0, 5).Draw(t, "kind"); {
		case kind == 4 && len(all) > 0:
			target := filepath.Join(dir, rapid.SampledFrom(all).Draw(t, "target"), rapid.SampledFrom([]string{"", ".."}).Draw(t, "up"))
			relative, _ := filepath.Rel(parent, target)
			_ = os.Symlink(relative, full)
		case kind == 5:
			_ = syscall.Mkfifo(full, 0o600)
		default:
			regular[name] = os.WriteFile(full, []byte(name), 0o600) == nil
		}
		all = append(all, name)
	}
	return all, regular
}

func TestNothingOutsideThePolicyIsEverServedOrListed(t *testing.T) {
	base, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(base, "")
		require.NoError(t, err)
		all, regular := drawTree(t, dir)
		policy := artifacts.Policy{Quarantine: rapid.Bool().Draw(t, "open")}
		for range 30 {
			all = append(all, drawPath(t, "..", ".", "", "%2e%2e", `raw\..`))
		}
		for _, name := range all {
			actual, ok := served(t, policy, dir, name)
			require.True(t, !ok || (actual == filepath.Clean(name) && permitted(actual, false, policy.Quarantine)), "%q gave %q", name, actual)
			require.True(t, ok || !regular[name] || !permitted(name, false, policy.Quarantine), "%q was refused", name)
		}
		for dirs := []string{""}; len(dirs) > 0; dirs = dirs[1:] {
			listing, err := policy.List(dir, dirs[0], 0, "")
			require.NoError(t, err)
			for _, entry := range listing.Entries {
				require.True(t, permitted(entry.Path, entry.Type == artifacts.TypeDir, policy.Quarantine), entry.Path)
				if entry.Type == artifacts.TypeDir {
					dirs = append(dirs, entry.Path)
					continue
				}
				actual, _ := served(t, policy, dir, entry.Path)
				require.Equal(t, entry.Path, actual)
			}
		}
	})
}

func FuzzOpen(f *testing.F) {
	dir := tree(f, "report/a.txt", "report/unredacted/a.txt", "unredacted/a.txt", ".staging/a.txt", "plan/a.txt", "raw/a.pcap")
	for _, seed := range []string{"report/a.txt", "report/%2e%2e/plan/a.txt", "report//./unredacted/a.txt", "raw/a.pcap/.txt"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if actual, ok := served(t, artifacts.Policy{}, dir, name); ok {
			require.Equal(t, "report/a.txt", actual)
		}
	})
}
