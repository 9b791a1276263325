package remote

const (
	// The ingress is connected, and its envelopes are accepted.
	reasonReady = "ok"
	// The appliance does not listen for remote ingresses; set ui.network.remote_ingress.port.
	reasonNotListening = "ingress_port_closed"
	// The ingress is not connected; check that it runs and that UDP reaches the appliance.
	reasonDisconnected = "ingress_disconnected"
	// The ingress's certificate expires within 30 days; issue it again with --renew.
	reasonExpiring = "ingress_certificate_expiring"
	// The ingress's certificate has expired; issue it again with --renew.
	reasonExpired = "ingress_certificate_expired"
	// The ingress's certificate was revoked; issue it again with --renew if it should return.
	reasonRevoked = "ingress_revoked"
	// The appliance has no record of the ingress's key; issue its certificate in this workspace.
	reasonUnknownKey = "ingress_unknown_key"
	// An envelope's signature or body digest was wrong; inspect the edge host, and revoke it if in doubt.
	reasonBadSignature = "ingress_bad_signature"
	// An envelope was not well formed; inspect the edge host, and revoke it if in doubt.
	reasonMalformed = "ingress_envelope_malformed"
	// The ingress speaks another version of the envelope; run the same release on both hosts.
	reasonVersion = "ingress_version_unsupported"
	// The clocks of the ingress and the appliance are more than 60 s apart; synchronise them.
	reasonSkew = "ingress_clock_skew"
	// An envelope was sent twice, which an honest ingress never does; inspect the edge host, and revoke it if in doubt.
	reasonReplay = "ingress_replay"
	// The ingress asked for labs that it was not issued; inspect the edge host, and revoke it if in doubt.
	reasonScope = "ingress_scope_exceeded"
	// The ingress sent more requests than the appliance can check for replays; narrow the edge's allowlist.
	reasonFlood = "ingress_flood"
)

// explain words a reason for the status page and for the logs of both hosts.
func explain(reason string) string {
	const inspect = " Inspect the edge host, and revoke it if in doubt."
	return map[string]string{
		reasonReady:        "Connected.",
		reasonNotListening: "The appliance does not listen for remote ingresses. Set ui.network.remote_ingress.port.",
		reasonDisconnected: "Not connected. Check that it is running and that UDP reaches the appliance.",
		reasonExpiring:     "Its certificate expires within 30 days. Issue it again with --renew.",
		reasonExpired:      "Its certificate has expired. Issue it again with --renew.",
		reasonRevoked:      "Its certificate was revoked.",
		reasonUnknownKey:   "The appliance has no record of its key. Issue its certificate in the appliance's workspace.",
		reasonBadSignature: "It sent a request that does not match its signature." + inspect,
		reasonMalformed:    "It sent a malformed envelope." + inspect,
		reasonVersion:      "It speaks another version of the envelope. Run the same release on both hosts.",
		reasonSkew:         "Its clock is more than 60 seconds from the appliance's. Synchronise them.",
		reasonReplay:       "It sent the same request twice." + inspect,
		reasonScope:        "It asked for labs that it was not issued." + inspect,
		reasonFlood:        "It sent more requests than can be checked for replays. Narrow its allowlist.",
	}[reason]
}
