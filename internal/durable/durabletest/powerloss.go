package durabletest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable"
)

// Disk models the least that a disk promises: a file holds what it held at its last sync,
// and a directory the names that it had at its last sync.
type Disk struct {
	t     testing.TB
	mu    sync.Mutex
	root  *inode
	nodes map[uint64]*inode
}

type inode struct {
	pin     *os.File // held open, so that the kernel does not give the number to another file
	mode    fs.FileMode
	data    []byte
	entries map[string]*inode
}

// PowerLoss starts to track dir. What it holds now counts as durable.
func PowerLoss(t testing.TB, dir string) *Disk {
	t.Helper()
	d := &Disk{t: t, nodes: map[uint64]*inode{}}
	require.NoError(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		return errors.Join(err, d.sync(path))
	}))
	var err error
	d.root, err = d.lookup(dir)
	require.NoError(t, err)
	stop := durable.Intercept(dir, d.observe)
	t.Cleanup(func() {
		stop()
		d.mu.Lock()
		defer d.mu.Unlock()
		for _, node := range d.nodes {
			_ = node.pin.Close()
		}
	})
	return d
}

// Crash returns a new directory with only what a power cut at this moment must leave.
// The tracked directory is untouched, so a test can crash after each step.
func (d *Disk) Crash() string {
	d.t.Helper()
	d.mu.Lock()
	defer d.mu.Unlock()
	dir := d.t.TempDir()
	require.NoError(d.t, d.root.restore(dir))
	return dir
}

func (d *Disk) observe(step durable.Step) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch step.Kind {
	case durable.StepSyncDir:
		return d.sync(step.Path)
	case durable.StepSync:
		if _, err := os.Lstat(step.Path); err != nil { // renamed since it was opened
			return d.sync(fmt.Sprintf("/dev/fd/%d", step.File.Fd()))
		}
		return d.sync(step.Path)
	default:
		return nil
	}
}

func (d *Disk) sync(path string) error {
	node, err := d.lookup(path)
	if node == nil {
		return err
	}
	if !node.mode.IsDir() {
		node.data, err = os.ReadFile(path)
		return err
	}
	entries, err := os.ReadDir(path)
	node.entries = map[string]*inode{}
	for _, entry := range entries {
		// An error means that the entry has gone since the listing.
		if child, _ := d.lookup(filepath.Join(path, entry.Name())); child != nil {
			node.entries[entry.Name()] = child
		}
	}
	return err
}

// lookup returns nil for anything but a regular file or a directory.
func (d *Disk) lookup(path string) (*inode, error) {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() && !info.Mode().IsRegular() {
		return nil, err
	}
	pin, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if info, err = pin.Stat(); err != nil {
		return nil, errors.Join(err, pin.Close())
	}
	number := info.Sys().(*syscall.Stat_t).Ino
	if node, ok := d.nodes[number]; ok {
		return node, pin.Close()
	}
	d.nodes[number] = &inode{pin: pin, mode: info.Mode()}
	return d.nodes[number], nil
}

func (n *inode) restore(path string) error {
	if !n.mode.IsDir() {
		return os.WriteFile(path, n.data, n.mode.Perm())
	}
	err := os.MkdirAll(path, n.mode.Perm())
	for name, child := range n.entries {
		err = errors.Join(err, child.restore(filepath.Join(path, name)))
	}
	return err
}
