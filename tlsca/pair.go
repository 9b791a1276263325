package tlsca

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"log/slog"

	"github.com/runtower/runtower/internal/textfile"
)

// LoadPair returns the server certificate in two PEM files: the chain, leaf first, and its key.
// The first connection after the files change gets the new certificate. While they are missing or
// do not match, as halfway through a renewal, the previous one stays in use and logger hears why.
func LoadPair(certPath, keyPath string, logger *slog.Logger) (*ServerCert, error) {
	// Comparing contents costs less than the handshake does, and unlike comparing timestamps it
	// sees every way to replace a file.
	var loadedCert, loadedKey []byte
	return newServerCert(logger, func(current *tls.Certificate) (*tls.Certificate, error) {
		certPEM, err := textfile.ReadFile(certPath, maxPEMBytes)
		if err != nil {
			return nil, err
		}
		keyPEM, err := textfile.ReadFile(keyPath, maxPEMBytes)
		if err != nil {
			return nil, err
		}
		if current != nil && bytes.Equal(certPEM, loadedCert) && bytes.Equal(keyPEM, loadedKey) {
			return current, nil
		}
		pair, err := tls.X509KeyPair(certPEM, keyPEM)
		if err != nil {
			return nil, fmt.Errorf("%s and %s must be a PEM certificate chain and its unencrypted key: %w", certPath, keyPath, err)
		}
		loadedCert, loadedKey = certPEM, keyPEM
		return &pair, nil
	})
}
