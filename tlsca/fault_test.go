package tlsca_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/tlsca"
)

func TestAFailedFirstStartLeavesAUsableDirectory(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		return func() error {
				_, err := tlsca.OpenCA(dir, tlsca.OTLP, tlsca.Options{})
				return err
			}, func(error) {
				issue(t, open(t, dir), tlsca.Request{Name: "web-01"})
			}
	})
}

func TestAFailedRevocationLosesNoRecord(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		ca := open(t, dir)
		kept, revoked := issue(t, ca, tlsca.Request{Name: "kept"}), issue(t, ca, tlsca.Request{Name: "revoked"})
		return func() error { return ca.Revoke("revoked") }, func(outcome error) {
			_, err := open(t, dir).Check(kept)
			require.NoError(t, err)
			if _, err := open(t, dir).Check(revoked); outcome == nil {
				require.ErrorIs(t, err, tlsca.ErrRevoked)
			}
		}
	})
}

func TestAFullDiskAdmitsNobody(t *testing.T) {
	dir := durabletest.SmallFS(t, 1<<20)
	ca := open(t, dir)
	cred, err := ca.Sign(tlsca.Request{Name: "web-01"})
	require.NoError(t, err)
	free := durabletest.Fill(t, dir)
	require.Error(t, ca.Admit(cred))
	_, err = ca.Check(parse(t, cred))
	require.ErrorIs(t, err, tlsca.ErrUnknown)
	free()
	require.NoError(t, ca.Admit(cred))
}

func TestARevocationSurvivesPowerLoss(t *testing.T) {
	dir := t.TempDir()
	disk := durabletest.PowerLoss(t, dir)
	ca := open(t, dir)
	cert := issue(t, ca, tlsca.Request{Name: "web-01"})
	require.NoError(t, ca.Revoke("web-01"))
	after := open(t, disk.Crash())
	assert.Equal(t, ca.Fingerprint(), after.Fingerprint())
	_, err := after.Check(cert)
	require.ErrorIs(t, err, tlsca.ErrRevoked)
}

func TestADamagedLedgerVouchesForNobody(t *testing.T) {
	dir := t.TempDir()
	ca := open(t, dir)
	cert := issue(t, ca, tlsca.Request{Name: "web-01"})
	require.NoError(t, os.WriteFile(filepath.Join(dir, "otlp_certs.json"), []byte("{"), 0o600))
	_, err := ca.Check(cert)
	require.Error(t, err)
}
