// Dist builds a release: an archive for each platform, their checksums, and the files of the container
// image. Run it from the root of the checkout, as "make dist" does.
package main

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const allPlatforms = "linux/amd64 linux/arm64 darwin/amd64 darwin/arm64"

var versionForm = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+_-]*$`)

// release is one run of this program.
type release struct {
	out, version string
	// time stamps every archived file, so that the same commit gives the same bytes.
	time time.Time
}

func main() {
	log.SetFlags(0)
	out := flag.String("out", "dist", "`directory` for the results")
	version := flag.String("version", "", "the version to stamp (default: from git)")
	platforms := flag.String("platforms", "", "`OS/ARCH` pairs, separated by spaces (default: "+allPlatforms+")")
	flag.Parse()
	r := release{out: *out, version: cmp.Or(*version, gitVersion()), time: commitTime()}
	if err := r.build(strings.Fields(cmp.Or(*platforms, allPlatforms))); err != nil {
		log.Fatal("dist: ", err)
	}
}

func (r release) build(platforms []string) error {
	if !versionForm.MatchString(r.version) {
		return fmt.Errorf("the version %q must be letters, digits and . + _ -", r.version)
	}
	if err := os.MkdirAll(r.out, 0o755); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, platform := range platforms {
		goos, goarch, ok := strings.Cut(platform, "/")
		if !ok {
			return fmt.Errorf("the platform %q must be OS/ARCH, such as linux/arm64", platform)
		}
		name := fmt.Sprintf("runtower_%s_%s_%s", r.version, goos, goarch)
		sum, err := r.buildPlatform(name, goos, goarch)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		fmt.Fprintf(&sums, "%x  %s.tar.gz\n", sum, name)
		log.Print(filepath.Join(r.out, name+".tar.gz"))
	}
	return os.WriteFile(filepath.Join(r.out, "SHA256SUMS"), sums.Bytes(), 0o644)
}

// buildPlatform returns the checksum of the platform's archive.
func (r release) buildPlatform(name, goos, goarch string) ([]byte, error) {
	bin, err := os.MkdirTemp("", "runtower-dist")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(bin) }()
	env := []string{"GOOS=" + goos, "GOARCH=" + goarch, "CGO_ENABLED=0"}
	stamp := "-s -w -X github.com/runtower/runtower/internal/buildinfo.version=" + r.version
	if _, err := output(env, "go", "build", "-trimpath", "-ldflags", stamp, "-o", bin, "./cmd/..."); err != nil {
		return nil, err
	}
	programs, err := readTree(os.DirFS(bin), ".")
	if err != nil {
		return nil, err
	}
	licences, err := notices(env)
	if err != nil {
		return nil, err
	}
	if goos == "linux" {
		if err := stageImage(filepath.Join(r.out, "image"), goarch, programs, licences); err != nil {
			return nil, err
		}
	}
	files, err := readTree(os.DirFS("."), "README.md", "docs",
		"examples/collector", "examples/deploy", "examples/labs", "examples/plans", "examples/shell-orchestrator")
	if err != nil {
		return nil, err
	}
	return writeArchive(filepath.Join(r.out, name+".tar.gz"), name, append(append(programs, licences), files...), r.time)
}

func gitVersion() string {
	if tag, err := output(nil, "git", "describe", "--tags", "--match", "v[0-9]*", "--dirty"); err == nil {
		return tag
	}
	if commit, err := output(nil, "git", "describe", "--always", "--exclude", "*", "--dirty"); err == nil {
		return "v0.0.0-g" + commit
	}
	return "dev"
}

// commitTime is the start of the epoch outside a git checkout.
func commitTime() time.Time {
	text, _ := output(nil, "git", "log", "-1", "--format=%ct")
	seconds, _ := strconv.ParseInt(text, 10, 64)
	return time.Unix(seconds, 0)
}

func output(env []string, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, args[0], err, &stderr)
	}
	return strings.TrimSpace(string(stdout)), nil
}
