package runbundle

import (
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io/fs"
	"os"
	"syscall"
)

// stamp changes whenever a file that a [Summary] is made from does, or the lock.
type stamp uint64

// stamp returns an error that matches [fs.ErrNotExist] if there is no such run.
func (b Bundle) stamp() (stamp, error) {
	dir := b.Dir()
	info, err := os.Lstat(dir)
	if err != nil {
		return 0, err
	}
	if !info.IsDir() {
		return 0, fs.ErrNotExist
	}
	facts := appendFacts(make([]byte, 0, 256), info)
	for _, path := range [...]string{ManifestPath, GroundTruthPath, CriteriaPath, HealthPath, ControlDir} {
		info, err := os.Lstat(dir + "/" + path)
		if err == nil {
			facts = appendFacts(facts, info)
		} else if path == ManifestPath && errors.Is(err, fs.ErrNotExist) {
			return 0, err
		}
	}
	holder, err := b.Holder()
	if err != nil {
		return 0, err
	}
	if holder != nil && holder.Verb != VerbExport {
		facts = holder.Since.AppendFormat(facts, "held since 150405.000000000")
	}
	hash := fnv.New64a()
	_, _ = hash.Write(facts) // it never fails
	return stamp(hash.Sum64()), nil
}

// appendFacts includes the inode because times are too coarse to tell two quick replacements apart.
func appendFacts(facts []byte, info fs.FileInfo) []byte {
	facts = binary.AppendVarint(facts, info.Size())
	facts = binary.AppendVarint(facts, info.ModTime().UnixNano())
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		facts = binary.AppendUvarint(facts, stat.Ino)
	}
	return facts
}
