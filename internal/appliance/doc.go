// Package appliance wires Runtower's parts into one process: the control plane, its API and pages,
// the ingress in front of them, and the telemetry gateway.
package appliance
