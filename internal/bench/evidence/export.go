package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/internal/bench/measure"
)

const checksumAll = `find . -type f -print0 | xargs -0 sha256sum > "$0.sums" && `

// exportRace is one format beside the usual tools, whose script writes the file $0.
// They do not sync what they write, and we do.
type exportRace struct {
	format       export.Format
	peer, script string
	rounds       int
	target       float64
}

func benchExport(dir string) error {
	bin, err := measure.Build(dir)
	if err != nil {
		return err
	}
	bundle, err := newBundle(filepath.Join(dir, "workspace"))
	if err != nil {
		return err
	}
	if err := fillBundle(bundle); err != nil {
		return err
	}
	for _, race := range []exportRace{
		{export.Zip, "sha256sum + zip -r", checksumAll + `zip -qr "$0" .`, 1, 5},
		{export.TarZst, "sha256sum + tar | zstd -T2", checksumAll + `tar -cf - . | zstd -q -T2 > "$0"`, 3, 1.5},
	} {
		if err := race.run(bin, string(bundle.Workspace()), bundle.Dir()); err != nil {
			return err
		}
	}
	return nil
}

func (r exportRace) run(bin, workspace, runDir string) error {
	var record export.Record
	var peakKiB int64
	peerFile := filepath.Join(workspace, "peer."+string(r.format))
	ours, peer, err := sideBySide(r.rounds, func() error {
		cmd := exec.Command(filepath.Join(bin, "runtower"), "orchestrate", "export", "--json",
			"--workspace", workspace, "--run-id", runID, "--format", string(r.format))
		out, err := cmd.Output()
		if err != nil {
			return fmt.Errorf("%s: %w", cmd, err)
		}
		peakKiB = max(peakKiB, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
		return json.Unmarshal(out, &record)
	}, func() error {
		cmd := exec.Command("sh", "-c", r.script, peerFile)
		cmd.Dir, cmd.Stderr = runDir, os.Stderr
		return cmd.Run()
	})
	if err != nil {
		return err
	}
	info, err := os.Stat(peerFile)
	if err != nil {
		return err
	}
	name := "export 1 GiB to " + string(r.format)
	measure.RatioAtLeast(name+" against "+r.peer, fmt.Sprintf("%.2f s", ours.Seconds()), fmt.Sprintf("%.2f s", peer.Seconds()), peer.Seconds()/ours.Seconds(), r.target)
	measure.RatioAtMost(name+", size", fmt.Sprintf("%d MiB", record.Size>>20), fmt.Sprintf("%d MiB", info.Size()>>20), float64(record.Size)/float64(info.Size()), 1.05)
	measure.AtMost(name+", peak memory", float64(peakKiB)/1024, 128, "MiB")
	if err := os.Remove(peerFile); err != nil {
		return err
	}
	return os.RemoveAll(filepath.Join(workspace, "exports", runID))
}
