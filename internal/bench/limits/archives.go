package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/zstd"
)

// archiveRefusals gives "export verify" what no export holds. It reads files that others have sent.
func archiveRefusals(bin, dir string) (refusals []refusal) {
	for _, c := range []struct {
		name  string
		write func(io.Writer) error
		limit string
	}{
		{"a tar.zst of too many entries", tarOf(510_000, ""), "500000 entries"},
		{"a zip of too many entries", zipOf(1_200_000, ""), "500000 entries"},
		{"a tar.zst with 400 MiB of names", tarOf(800, strings.Repeat("n", 512<<10)), "MiB of names"},
		{"a zip with 150 MiB of names", zipOf(2_560, strings.Repeat("n", 60<<10)), "MiB of names"},
		{"an export manifest past 128 MiB", hugeManifest, "128 MiB"},
	} {
		refusals = append(refusals, commandRefusal(bin, dir, c.name, "input", "export verify input", c.limit, func(workspace string) error {
			file, err := os.Create(filepath.Join(workspace, "input"))
			if err != nil {
				return err
			}
			defer file.Close()
			return c.write(file)
		}))
	}
	return refusals
}

func tarOf(entries int, prefix string) func(io.Writer) error {
	return func(w io.Writer) error {
		const frames = 80
		var plain bytes.Buffer
		archive := tar.NewWriter(&plain)
		for i := range entries / frames {
			if err := archive.WriteHeader(&tar.Header{Name: fmt.Sprint(prefix, i, "/"), Typeflag: tar.TypeDir}); err != nil {
				return err
			}
		}
		// Frames of zstd can be joined, which is far quicker than packing it all.
		_, err := w.Write(bytes.Repeat(zstd.EncodeTo(nil, plain.Bytes()), frames))
		return err
	}
}

func zipOf(entries int, prefix string) func(io.Writer) error {
	return func(w io.Writer) error {
		archive := zip.NewWriter(w)
		for i := range entries {
			if _, err := archive.CreateRaw(&zip.FileHeader{Name: fmt.Sprint(prefix, i)}); err != nil {
				return err
			}
		}
		return archive.Close()
	}
}

// hugeManifest only claims its size, which is all that is looked at.
func hugeManifest(w io.Writer) error {
	archive := zip.NewWriter(w)
	if _, err := archive.CreateRaw(&zip.FileHeader{Name: "export_manifest.json", UncompressedSize64: 100 << 30}); err != nil {
		return err
	}
	return archive.Close()
}
