package ingress

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"
)

// maxSocketPath is what fits in a socket address on both Linux and macOS.
const maxSocketPath = 103

// ListenUnix listens on a Unix socket that only its owner may use, at a path of any length.
// It replaces a socket that a dead process left, and closing the listener removes it.
// Keep it in a private directory: whoever can connect can claim to be any client.
func ListenUnix(path string) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		conn, err := DialUnix(context.Background(), path)
		if err == nil {
			_ = conn.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path) // if this fails, so does listening
		}
	}
	l, err := withShortPath(path, func(short string) (*net.UnixListener, error) {
		return net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: short})
	})
	if err != nil {
		return nil, fmt.Errorf("listen on %s: %w", path, err)
	}
	l.SetUnlinkOnClose(false) // the short path is gone by then
	listener := &unixListener{l, sync.OnceFunc(func() { _ = os.Remove(path) })}
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

type unixListener struct {
	net.Listener
	remove func()
}

func (l *unixListener) Close() error {
	l.remove()
	return l.Listener.Close()
}

// DialUnix connects to a Unix socket at a path of any length.
func DialUnix(ctx context.Context, path string) (net.Conn, error) {
	return withShortPath(path, func(short string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", short)
	})
}

// withShortPath calls use with a name for path that fits in a socket address: by way of an open
// directory where there is /proc, and of a passing symbolic link elsewhere.
func withShortPath[T any](path string, use func(short string) (T, error)) (none T, err error) {
	if len(path) <= maxSocketPath {
		return use(path)
	}
	if path, err = filepath.Abs(path); err != nil {
		return none, err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return none, err
	}
	defer dir.Close()
	alias := fmt.Sprintf("/proc/self/fd/%d", dir.Fd())
	if _, err := os.Stat(alias); err != nil {
		temp, err := os.MkdirTemp("/tmp", "runtower")
		if err != nil {
			return none, err
		}
		defer func() { _ = os.RemoveAll(temp) }()
		alias = filepath.Join(temp, "dir")
		if err := os.Symlink(dir.Name(), alias); err != nil {
			return none, err
		}
	}
	return use(filepath.Join(alias, filepath.Base(path)))
}

func unixTransport(path string) *http.Transport {
	return &http.Transport{
		DialContext:         func(ctx context.Context, _, _ string) (net.Conn, error) { return DialUnix(ctx, path) },
		DisableCompression:  true,
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     30 * time.Second,
	}
}
