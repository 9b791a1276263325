package cli

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/tlsca"
)

// certFiles is the directory that goes to a certificate's holder.
type certFiles struct {
	dir string
	// serverRoots vouch for a gateway that has a certificate of the operator's own.
	serverRoots []byte
	// collector is otelcol.yaml. An ingress gets none.
	collector []byte
}

func (f certFiles) path(name string) string { return filepath.Join(f.dir, name) }

// checkHolder refuses a directory that was made for someone else.
func (f certFiles) checkHolder(name string) error {
	data, _ := os.ReadFile(f.path("client.pem"))
	if block, _ := pem.Decode(data); block != nil {
		if cert, err := x509.ParseCertificate(block.Bytes); err == nil && cert.Subject.CommonName != name {
			return fmt.Errorf("%s holds the certificate of %q; give each name a directory of its own", f.dir, cert.Subject.CommonName)
		}
	}
	return nil
}

// write leaves alone each file that is already right.
func (f certFiles) write(cred tlsca.Credential, ca []byte) error {
	for _, file := range []struct {
		name string
		data []byte
		mode os.FileMode
	}{
		{"client.key", []byte(cred.Key), 0o600},
		{"client.pem", []byte(cred.Certificate), 0o644},
		{"ca.pem", append(ca, f.serverRoots...), 0o644},
		{"otelcol.yaml", f.collector, 0o644},
	} {
		if old, _ := os.ReadFile(f.path(file.name)); len(file.data) == 0 || bytes.Equal(old, file.data) {
			continue
		}
		if err := durable.WriteFile(f.path(file.name), file.data, file.mode); err != nil {
			return err
		}
	}
	return nil
}

func (f certFiles) holdsKey() bool {
	_, err := tls.LoadX509KeyPair(f.path("client.pem"), f.path("client.key"))
	return err == nil
}
