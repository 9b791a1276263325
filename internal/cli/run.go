package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/tlsca"
)

// remote holds what the commands that go over the API share.
type remote struct {
	*globals
	url, caFile string
}

func newRunCommand(g *globals) *cobra.Command {
	r := &remote{globals: g}
	cmd := group("run", "Start, watch and control runs over the API",
		r.startCommand(), r.listCommand(), r.logsCommand(), r.cancelCommand(),
		r.resumeCommand("resume", "Run what has not finished", (*client.Client).Resume),
		r.resumeCommand("retry", "Run again what failed, or one stage or action", (*client.Client).Retry),
		r.exportCommand(),
	)
	cmd.Long = "Start, watch and control runs over the API, from any host that the appliance lets in.\n\n" +
		"The token is read from RUNTOWER_TOKEN, never from a flag, where other users of the host could see it."
	cmd.PersistentFlags().StringVar(&r.url, "url", "", "the console's `URL` (default $RUNTOWER_URL)")
	cmd.PersistentFlags().StringVar(&r.caFile, "ca", "", "PEM `FILE` of the console's CA (default $RUNTOWER_CA, or the system's roots)")
	return cmd
}

func (r *remote) connect(onWait func(error)) (*client.Client, error) {
	options := client.Options{URL: cmp.Or(r.url, os.Getenv("RUNTOWER_URL")), Token: os.Getenv("RUNTOWER_TOKEN"), OnWait: onWait}
	switch {
	case options.URL == "":
		return nil, usageErrorf("say where the appliance is, with --url https://HOST:PORT or RUNTOWER_URL")
	case options.Token == "":
		return nil, usageErrorf("set RUNTOWER_TOKEN; make a token on the account page, or with 'runtowerctl token create USER --name NAME'")
	}
	if file := cmp.Or(r.caFile, os.Getenv("RUNTOWER_CA")); file != "" {
		var err error
		if options.RootCAs, err = tlsca.LoadPool(file); err != nil {
			return nil, err
		}
	}
	api, err := client.New(options)
	if err != nil {
		return nil, usageErrorf("%w", err)
	}
	return api, nil
}

// withAPI makes a command's RunE from work that needs the appliance. An interrupt ends its context.
func (r *remote) withAPI(work func(cmd *cobra.Command, api *client.Client, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		api, err := r.connect(func(reason error) { notef(cmd, "Waiting: %s", printable(reason.Error())) })
		if err != nil {
			return err
		}
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGINT, syscall.SIGTERM)
		defer stop()
		context.AfterFunc(ctx, stop) // a second signal ends the program at once
		cmd.SetContext(ctx)
		return withAdvice(work(cmd, api, args))
	}
}

// oneRunID catches the empty word that a script passes on after a start that failed.
func oneRunID(cmd *cobra.Command, args []string) error {
	if len(args) == 1 && !runbundle.ValidRunID(args[0]) {
		return fmt.Errorf("%q is not a run's id; 'runtowerctl run list' shows them", args[0])
	}
	return cobra.ExactArgs(1)(cmd, args)
}

// withAdvice adds the way out to the failures that a first use meets.
func withAdvice(err error) error {
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		switch message := printable(err.Error()); {
		case refusal.Status == http.StatusUnauthorized:
			return fmt.Errorf("the appliance does not accept RUNTOWER_TOKEN (%s): it is mistyped, expired or revoked", printable(refusal.ReasonCode))
		case refusal.Status >= http.StatusInternalServerError && refusal.RequestID != "":
			return fmt.Errorf("%s; request id %s", message, printable(refusal.RequestID))
		default:
			return errors.New(message)
		}
	}
	if _, ok := errors.AsType[x509.HostnameError](err); ok {
		return fmt.Errorf("%w; use one of those names, or add this one to ui.network.hostnames", err)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("%w; give --ca a copy of state/ui_ca.pem from the appliance's workspace", err)
	}
	return err
}
