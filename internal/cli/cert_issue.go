package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/runbundle/inventory"
	"github.com/runtower/runtower/tlsca"
)

// certIssue is one use of "runtower-cert issue".
type certIssue struct {
	*globals
	out, endpoint, lab, csr string
	labs                    []string
	ttl                     lifetime
	renew, ingress          bool
}

func newCertIssueCommand(g *globals) *cobra.Command {
	issue := &certIssue{globals: g}
	cmd := &cobra.Command{
		Use:   "issue NAME --out DIR",
		Short: "Give a telemetry sender or a remote ingress its certificate",
		Long: "Issue writes client.pem, client.key and ca.pem to DIR, and for a sender also otelcol.yaml.\n" +
			"A sender's NAME is its asset's id, or the asset's \"sender\".\n\n" +
			"A repeat gives the same certificate. --renew makes a new one, bound to the same labs unless you\n" +
			"name others. The old one works until it expires, or is revoked at once if the labs differ.",
		Example: "  runtower-cert issue web-01 --lab default --endpoint tower.example.net --out certs/web-01\n" +
			"  runtower-cert issue edge-1 --ingress --labs red,blue --out certs/edge-1",
		Args:    cobra.ExactArgs(1),
		PreRunE: refuseEmpty("lab", "labs", "csr"),
		RunE:    func(cmd *cobra.Command, args []string) error { return issue.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&issue.out, "out", "", "`DIR` for the files (required)")
	flags.StringVar(&issue.endpoint, "endpoint", "", "the appliance's `HOST[:PORT]` as the sender reaches it (default: a configured name, or this host's)")
	flags.StringVar(&issue.lab, "lab", "", "count the sender's telemetry only in runs on this `LAB`")
	flags.StringVar(&issue.csr, "csr", "", "certify the key of this PEM signing request `FILE` (- for stdin), so that the key stays on its host")
	flags.Var(&issue.ttl, "ttl", "how long the certificate lasts, such as 90d or 12h (default 365d)")
	flags.BoolVar(&issue.renew, "renew", false, "make a new certificate even though NAME has had one")
	flags.BoolVar(&issue.ingress, "ingress", false, "issue it to a remote ingress in place of a sender")
	flags.StringSliceVar(&issue.labs, "labs", nil, "the only `LABS` that the ingress may show (default: all, and the appliance-wide pages)")
	return cmd
}

func (c *certIssue) kind() string {
	if c.ingress {
		return tlsca.Ingress
	}
	return tlsca.OTLP
}

func (c *certIssue) run(cmd *cobra.Command, name string) error {
	req, err := c.request(cmd, name)
	if err != nil {
		return err
	}
	files := certFiles{dir: absolute(c.out)}
	if err := files.checkHolder(name); err != nil {
		return err
	}
	if !c.ingress {
		if err := c.describeGateway(cmd, &files); err != nil {
			return err
		}
	}
	ca, err := c.authority(c.kind())
	if err != nil {
		return err
	}
	unlock, err := filelock.Lock(filepath.Join(c.workspace().State(), ".cert_issue.lock"))
	if err != nil {
		return err
	}
	defer unlock()
	cred, fresh, err := c.credential(ca, req, cmd.Flags().Changed("lab") || cmd.Flags().Changed("labs"))
	if errors.Is(err, tlsca.ErrRequest) {
		return usageErrorf("%w", err)
	} else if err != nil {
		return err
	}
	if err := durable.MkdirAll(files.dir, 0o700); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	row := newCertRow(c.kind(), cred.Record)
	if fresh {
		if err := c.audited("cert.issue", row.target(), func() error { return ca.Admit(cred) }); err != nil {
			return err
		}
	}
	if err := files.write(cred, ca.PEM()); err != nil {
		return fmt.Errorf("%w; the certificate is on record, so run this again without --renew to get its files", err)
	}
	c.advise(cmd, files, cred, fresh)
	if c.json {
		return printJSON(cmd, row)
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), cred.Fingerprint)
	return err
}

func (c *certIssue) request(cmd *cobra.Command, name string) (req tlsca.Request, err error) {
	switch given := cmd.Flags().Changed; {
	case c.out == "":
		return req, usageErrorf("say where the files go, with --out DIR")
	case c.ingress && (given("lab") || given("endpoint") || given("csr")):
		return req, usageErrorf("--lab, --endpoint and --csr are for senders; bind an ingress with --labs")
	case !c.ingress && given("labs"):
		return req, usageErrorf("--labs is for --ingress; bind a sender to one lab with --lab")
	}
	req = tlsca.Request{Name: name, TTL: time.Duration(c.ttl), Ed25519: c.ingress}
	if c.lab != "" {
		c.labs = []string{c.lab}
	}
	for _, lab := range c.labs {
		if lab = strings.TrimSpace(lab); !inventory.ValidName(lab) {
			return req, usageErrorf("%q cannot name a lab: use the name of a file in labs/, without its extension", lab)
		}
		req.Labs = append(req.Labs, lab)
	}
	if c.csr != "" {
		req.CSR, err = readCSR(cmd, c.csr)
	}
	return req, err
}

func readCSR(cmd *cobra.Command, path string) (data []byte, err error) {
	const limit = 64 << 10
	if path == "-" {
		data, err = textfile.ReadAll("stdin", cmd.InOrStdin(), limit)
	} else {
		data, err = textfile.ReadRaw(path, limit)
	}
	if err != nil {
		return nil, fmt.Errorf("--csr: %w", err)
	}
	if data, err = textfile.Decode(data); err != nil {
		return nil, errors.New("--csr: the file is not text; convert a DER request with: openssl req -inform der -in FILE")
	}
	return append([]byte{}, data...), nil // an empty file is still a request, and must be refused
}

// credential returns the certificate that req.Name has, or a fresh one that is not admitted yet.
func (c *certIssue) credential(ca *tlsca.CA, req tlsca.Request, labsGiven bool) (cred tlsca.Credential, fresh bool, err error) {
	records, err := ca.List()
	if err != nil {
		return cred, false, err
	}
	for _, record := range records {
		if record.Name == req.Name && !labsGiven {
			req.Labs = record.Labs // a flag left out must never widen a certificate
		}
	}
	signed, err := ca.Sign(req) // stores nothing, and finds what is wrong with the request
	if err != nil {
		return cred, false, err
	}
	cred, err = ca.Current(req.Name)
	// Revoking forgets a key that was made here, so a revoked name starts afresh.
	keyOnHost := cred.Name != "" && cred.Key == "" && cred.RevokedAt.IsZero()
	switch {
	case c.renew && keyOnHost && req.CSR == nil:
		err = fmt.Errorf("the key of %s is on its host; renew with --csr, or revoke it first to have a key made here", req.Name)
	case c.renew || errors.Is(err, tlsca.ErrUnknown):
		return signed, true, nil
	case errors.Is(err, tlsca.ErrRevoked), errors.Is(err, tlsca.ErrExpired):
		err = fmt.Errorf("the certificate of %w; add --renew to issue a new one", err)
	case err == nil && !cred.Satisfies(req):
		err = fmt.Errorf("%s already has a certificate, for other labs or another key; add --renew to issue a new one", req.Name)
	}
	return cred, false, err
}

func (c *certIssue) advise(cmd *cobra.Command, files certFiles, cred tlsca.Credential, fresh bool) {
	until := cred.NotAfter.Format(time.RFC3339)
	if fresh {
		notef(cmd, "Issued a certificate to %s, valid until %s. Its files are in %s.", cred.Name, until, printable(c.out))
	} else {
		notef(cmd, "%s keeps its certificate, valid until %s; --renew makes a new one. Its files are in %s.", cred.Name, until, printable(c.out))
	}
	if cred.Key == "" && !files.holdsKey() {
		notef(cmd, "On %s, put the key of the signing request beside them as client.key.", cred.Name)
	}
	labs, _ := inventory.Labs(c.workspace().Labs()) // these are warnings; "doctor" reports broken labs
	for _, lab := range cred.Labs {
		if !slices.Contains(labs, lab) {
			notef(cmd, "Warning: there is no lab %q in %s yet.", lab, c.workspace().Labs())
		}
	}
	if c.ingress || len(cred.Labs) > 0 {
		return
	}
	labs = slices.DeleteFunc(labs, func(lab string) bool {
		snapshot, _ := inventory.Load(c.workspace().Labs(), lab)
		return !slices.ContainsFunc(snapshot.Assets, func(asset inventory.Asset) bool { return asset.SenderName() == cred.Name })
	})
	if len(labs) > 1 {
		notef(cmd, "Warning: %s is an asset of the labs %s, so its telemetry counts in each. Bind it to one with --renew --lab LAB.",
			cred.Name, strings.Join(labs, " and "))
	}
}
