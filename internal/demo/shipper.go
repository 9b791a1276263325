package demo

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/runbundle/inventory"
	"github.com/runtower/runtower/tlsca"
)

const (
	shipEvery = 200 * time.Millisecond
	shipBytes = 1 << 20
)

// logDir is where the sample plans write.
func logDir() string { return fmt.Sprintf("/tmp/runtower-sample-%d", os.Getuid()) }

// Ship gives each local asset a certificate, and until ctx ends sends what is
// added to its log file to the gateway, as a Collector on a real host would.
func (d *Demo) Ship(ctx context.Context, gateway string) error {
	ca, err := tlsca.OpenCA(d.Dir.State(), tlsca.OTLP, tlsca.Options{})
	if err != nil {
		return err
	}
	for _, lab := range labs {
		snapshot, _ := inventory.Load(d.Dir.Labs(), lab) // the console shows a lab that someone broke
		for _, asset := range snapshot.Assets {
			if asset.Connection != inventory.ConnectionLocal {
				continue
			}
			client, err := d.connect(ca, gateway, asset.SenderName(), lab)
			if errors.Is(err, tlsca.ErrRevoked) {
				continue // someone is trying revocation out
			} else if err != nil {
				return fmt.Errorf("the shipper of %s: %w", asset.ID, err)
			}
			go newShipper(client, asset.ID, filepath.Join(logDir(), asset.ID+".log")).run(ctx)
		}
	}
	return nil
}

func (d *Demo) connect(ca *tlsca.CA, gateway, name, lab string) (otlpclient.Client, error) {
	credential, err := ca.Current(name)
	if errors.Is(err, tlsca.ErrUnknown) || errors.Is(err, tlsca.ErrExpired) {
		if credential, err = ca.Sign(tlsca.Request{Name: name, Labs: []string{lab}}); err == nil {
			target := map[string]any{"kind": tlsca.OTLP, "name": name, "lab": lab, "serial": credential.Serial, "fingerprint": credential.Fingerprint}
			err = d.Audited("cert.issue", target, func() error { return ca.Admit(credential) })
		}
	}
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair([]byte(credential.Certificate), []byte(credential.Key))
	if err != nil {
		return nil, err
	}
	return otlpclient.New(otlpclient.Options{Endpoint: gateway, TLS: &tls.Config{RootCAs: ca.Pool(), Certificates: []tls.Certificate{pair}}})
}

// shipper follows one file.
type shipper struct {
	client      otlpclient.Client
	asset, path string
	offset      int64
}

// newShipper starts at the file's end.
func newShipper(client otlpclient.Client, asset, path string) *shipper {
	s := &shipper{client: client, asset: asset, path: path}
	if info, err := os.Stat(path); err == nil {
		s.offset = info.Size()
	}
	return s
}

func (s *shipper) run(ctx context.Context) {
	defer s.client.Close()
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(shipEvery):
			_ = s.ship(ctx) // the same lines are tried again
		}
	}
}

// ship sends the whole lines that are new.
func (s *shipper) ship(ctx context.Context) error {
	// Anyone may create names under /tmp, so only a directory that is ours is read.
	dir, err := os.Lstat(filepath.Dir(s.path))
	if err != nil || !dir.IsDir() || int(dir.Sys().(*syscall.Stat_t).Uid) != os.Getuid() {
		return err
	}
	file, err := os.Open(s.path)
	if err != nil {
		s.offset = 0
		return err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() < s.offset {
		s.offset = 0
	}
	text, err := io.ReadAll(io.NewSectionReader(file, s.offset, shipBytes))
	if end := bytes.LastIndexByte(text, '\n') + 1; end > 0 || len(text) < shipBytes {
		text = text[:end]
	}
	if err != nil || len(text) == 0 {
		return err
	}
	lines := strings.Split(strings.TrimSuffix(string(text), "\n"), "\n")
	request := otlpclient.LogRequest(map[string]string{"host.name": s.asset, "log.file.path": s.path}, lines...)
	if _, err = s.client.Export(ctx, otlpclient.Logs, request); err == nil {
		s.offset += int64(len(text))
	}
	return err
}
