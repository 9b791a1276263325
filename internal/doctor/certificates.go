package doctor

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/runtower/runtower/tlsca"
)

// renewWithin is how long before a certificate's end it earns a warning.
const renewWithin = 30 * 24 * time.Hour

func (e *exam) certificates() string {
	checked := e.authority(tlsca.UI, "") + e.authority(tlsca.OTLP, "") + e.authority(tlsca.Ingress, " --ingress")
	ui, gateway := e.cfg.UI.TLS, e.cfg.Gateway
	for _, pair := range [][3]string{
		{"ui.tls.cert_path", ui.CertPath, ui.KeyPath},
		{"otel_gateway.mtls.server_cert_path", gateway.MTLS.ServerCertPath, gateway.MTLS.ServerKeyPath},
		{"otel_gateway.forward.cert_path", gateway.Forward.CertPath, gateway.Forward.KeyPath},
	} {
		if pair[1] == "" {
			continue
		}
		checked++
		if cert, err := tlsca.LoadPair(pair[1], pair[2], slog.New(slog.DiscardHandler)); err != nil {
			e.report(Fail, "name a PEM certificate and its own key", "%s: %v", pair[0], err)
		} else {
			e.expiry(pair[1], cert.NotAfter(), "replace it and its key")
		}
	}
	for _, pool := range [][2]string{
		{"otel_gateway.mtls.ca_path", gateway.MTLS.CAPath}, {"otel_gateway.forward.ca_path", gateway.Forward.CAPath},
		{"auth.oidc.ca_path", e.cfg.Auth.OIDC.CAPath}, {"auth.github.ca_path", e.cfg.Auth.GitHub.CAPath},
	} {
		if pool[1] == "" {
			continue
		}
		if _, err := tlsca.LoadPool(pool[1]); err != nil {
			e.report(Fail, "name a file of PEM certificates", "%s: %v", pool[0], err)
		}
	}
	if checked == 0 {
		return "none yet; the first start makes them"
	}
	return fmt.Sprintf("%d checked; none ends within 30 days", checked)
}

// authority checks a local CA and the newest certificate of each name, and returns how many it saw.
func (e *exam) authority(name, issueFlag string) int {
	if missing(filepath.Join(e.Dir.State(), name+"_ca.pem")) { // opening it would create it
		return 0
	}
	var records []tlsca.Record
	ca, err := tlsca.OpenCA(e.Dir.State(), name, tlsca.Options{})
	if err == nil {
		e.expiry(ca.Path(), ca.NotAfter(), "remove it and its key, restart, and have every client trust the new CA")
		records, err = ca.List()
	}
	if err != nil {
		e.report(Fail, "", "%v", err)
	}
	checked := 1
	for i, record := range records {
		if newest := i+1 == len(records) || records[i+1].Name != record.Name; newest && record.RevokedAt.IsZero() {
			checked++
			e.expiry("the certificate of "+record.Name, record.NotAfter,
				fmt.Sprintf("runtower-cert issue %s%s --renew --out DIR, or revoke it if it is no longer used", record.Name, issueFlag))
		}
	}
	return checked
}

func (e *exam) expiry(what string, end time.Time, fix string) {
	switch date := end.UTC().Format(time.RFC3339); {
	case end.Before(e.Now):
		e.report(Fail, fix, "%s expired at %s", what, date)
	case end.Sub(e.Now) < renewWithin:
		e.report(Warn, fix, "%s expires at %s", what, date)
	}
}
