package controlplane

import "github.com/runtower/runtower/runbundle"

// Metrics is what a monitor may know of the appliance, within its caller's sight.
type Metrics struct {
	Status
	// Runs counts the runs by lab, and then by state. Each lab has every state.
	Runs map[string]map[runbundle.State]int
	// AuditOK is whether the audit chain is whole. It is nil until that has been checked,
	// and for those who do not see every lab.
	AuditOK *bool
	// WholeAppliance is whether the caller sees every lab, and so may see the process's own figures.
	WholeAppliance bool
}

// Metrics returns the figures now.
func (p *Plane) Metrics(c *Caller) (m Metrics, err error) {
	if err := p.authorize(c, opMetrics, subject{}); err != nil {
		return m, err
	}
	if m.Status, err = p.Status(c); err != nil {
		return m, err
	}
	m.Runs, m.WholeAppliance = map[string]map[runbundle.State]int{}, c.sight() == nil
	for run := range p.registry.All(runbundle.Query{Labs: c.sight()}) {
		if m.Runs[run.Lab] == nil {
			m.Runs[run.Lab] = map[runbundle.State]int{}
			for _, state := range runbundle.States() {
				m.Runs[run.Lab][state] = 0
			}
		}
		m.Runs[run.Lab][run.State]++
	}
	if chain := p.audit.Status(); chain.Checked && m.WholeAppliance {
		m.AuditOK = &chain.OK
	}
	return m, nil
}
