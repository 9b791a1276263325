package api

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/ingress/remote"
)

// metrics makes a registry for each scrape, since what it holds depends on who asks.
func metrics(c *call) error {
	figures, err := c.plane.Metrics(c.caller)
	if err != nil {
		return err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		scrape(out).runs(figures)
		scrape(out).gateway(figures)
		scrape(out).appliance(figures)
	}))
	if figures.WholeAppliance {
		registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	}
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}).ServeHTTP(c.w, c.r)
	return nil
}

type scrape chan<- prometheus.Metric

// add sends one sample: a counter if its name says so, else a gauge. Labels are names and values in turn.
func (s scrape) add(name, help string, value float64, labels ...string) {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	var names, values []string
	for i := 0; i < len(labels); i += 2 {
		names, values = append(names, labels[i]), append(values, strings.ToValidUTF8(labels[i+1], "\uFFFD"))
	}
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc("runtower_"+name, help, names, nil), kind, value, values...)
}

func (s scrape) runs(m controlplane.Metrics) {
	for lab, states := range m.Runs {
		for state, count := range states {
			s.add("runs", "Runs in the workspace.", float64(count), "lab", lab, "state", string(state))
		}
	}
}

func (s scrape) gateway(m controlplane.Metrics) {
	gateway := m.Gateway
	if !gateway.Enabled {
		return
	}
	s.add("gateway_up", "Whether the gateway listens and can store.", oneIf(gateway.Up))
	for _, sender := range gateway.Senders {
		s.add("gateway_last_seen_timestamp_seconds", "When a sender's telemetry was last stored.",
			float64(sender.LastSeen.Unix()), "sender", sender.Name, "lab", sender.Lab)
		for signal, count := range map[string]int64{"logs": sender.LogRecords, "metrics": sender.DataPoints, "traces": sender.Spans} {
			s.add("gateway_records_total", "Log records, data points and spans stored.",
				float64(count), "sender", sender.Name, "lab", sender.Lab, "signal", signal)
		}
	}
	if m.WholeAppliance {
		s.add("gateway_refused_requests_total", "Requests that the gateway turned down.", float64(gateway.Refused))
		s.add("gateway_spool_bytes", "Size of the telemetry spool.", float64(gateway.SpoolBytes))
	}
	if forward := gateway.Forward; forward != nil {
		s.add("gateway_forward_lag_seconds", "How long the oldest request that is not forwarded yet has waited.", forward.LagSeconds)
		s.add("gateway_forward_dropped_records_total", "Records that the forwarding endpoint refused for good.", float64(forward.Dropped))
	}
}

func (s scrape) appliance(m controlplane.Metrics) {
	s.add("build_info", "The running build.", 1, "version", m.Version, "commit", m.Build.Commit)
	if m.Disk != nil {
		s.add("disk_free_bytes", "Free space in the workspace.", float64(m.Disk.FreeBytes))
		s.add("disk_min_free_bytes", "The free space at which telemetry, output and exports stop.", float64(m.Disk.MinFreeBytes))
	}
	if m.TLS != nil {
		s.add("certificate_expiry_timestamp_seconds", "When the console's certificate expires.", float64(m.TLS.ExpiresAt.Unix()))
	}
	if m.AuditOK != nil {
		s.add("audit_chain_ok", "Whether the audit log's hash chain is whole.", oneIf(*m.AuditOK))
	}
	for _, edge := range m.Ingresses {
		for _, state := range []string{remote.Ready, remote.Degraded, remote.Blocked} {
			s.add("ingress_state", "1 for the state that a remote ingress is in.", oneIf(edge.State == state), "ingress", edge.Name, "state", state)
		}
	}
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
