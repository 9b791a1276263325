package controlplane

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/internal/safecsv"
)

// PresetAccess is the access log: sign-ins and their failures, throttling, second factors and break-glass.
const PresetAccess = "access"

// AuditFilter selects audit rows. Every field that is set must hold, and text must match whole.
type AuditFilter struct {
	Actor string `json:"actor,omitempty"`
	// Actions lets through any of these; "auth.*" stands for a whole family.
	Actions    []string      `json:"action,omitempty"`
	Outcome    audit.Outcome `json:"outcome,omitempty"`
	RunID      string        `json:"run_id,omitempty"`
	Lab        string        `json:"lab,omitempty"`
	ReasonCode string        `json:"reason_code,omitempty"`
	// Since is included and Until is not.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// Preset is empty or [PresetAccess]. It chooses the actions, unless Actions does.
	Preset string `json:"preset,omitempty"`
}

// AuditList is a page of audit rows, the newest first.
type AuditList struct {
	Events     []audit.Row `json:"events"`
	NextCursor string      `json:"next_cursor"`
	// Chain is what the last check of the whole log found, and any mismatch met since.
	Chain audit.Status `json:"chain"`
}

// SearchAudit returns the rows in the caller's sight. Someone who sees only some labs gets only
// the rows that name one of them.
func (p *Plane) SearchAudit(ctx context.Context, c *Caller, filter AuditFilter, page Page) (AuditList, error) {
	if err := p.authorize(c, opSearchAudit, subject{}); err != nil {
		return AuditList{}, err
	}
	if err := filter.check(); err != nil {
		return AuditList{}, err
	}
	found, err := p.searchAudit(ctx, c, filter, page)
	return AuditList{found.Rows, found.NextCursor, p.audit.Status()}, err
}

// AuditCSV audits a download of every row that SearchAudit would find, and returns the function
// that writes them. No cell can be a formula.
func (p *Plane) AuditCSV(ctx context.Context, c *Caller, filter AuditFilter) (write func(io.Writer) error, err error) {
	err = p.perform(c, opAuditCSV, request{target: map[string]any{"filter": filter}, check: filter.check})
	if err != nil {
		return nil, err
	}
	return func(w io.Writer) error {
		out := safecsv.NewWriter(w)
		err := out.Write(strings.Fields("seq ts event_id username auth_provider session_id client_ip ingress break_glass action outcome reason_code run_id lab target request_id"))
		for page, more := (Page{Limit: maxPageSize}), true; more && err == nil; more = page.Cursor != "" {
			var found audit.Page
			found, err = p.searchAudit(ctx, c, filter, page)
			for i := 0; i < len(found.Rows) && err == nil; i++ {
				err = out.Write(auditCells(found.Rows[i]))
			}
			page.Cursor = found.NextCursor
		}
		return errors.Join(err, out.Flush())
	}, nil
}

func (f AuditFilter) check() error {
	const maxActions = 32
	switch {
	case f.Outcome != "" && !f.Outcome.Valid():
		return Invalidf("%.64q is no outcome: use allowed, denied, succeeded or failed", f.Outcome)
	case f.Preset != "" && f.Preset != PresetAccess:
		return Invalidf("%.64q is no preset: the only one is %q", f.Preset, PresetAccess)
	case len(f.Actions) > maxActions:
		return Invalidf("a search takes at most %d actions: name a family, as in \"auth.*\"", maxActions)
	default:
		return nil
	}
}

func (p *Plane) searchAudit(ctx context.Context, c *Caller, f AuditFilter, page Page) (audit.Page, error) {
	if f.Preset == PresetAccess && len(f.Actions) == 0 {
		f.Actions = []string{"auth.*"}
	}
	found, err := p.audit.Search(ctx, audit.Query{
		Actor: f.Actor, Actions: f.Actions, Outcome: f.Outcome, RunID: f.RunID, ReasonCode: f.ReasonCode,
		Since: f.Since, Until: f.Until, Labs: c.sightOf(f.Lab), Limit: page.size(), Cursor: page.Cursor,
	})
	switch {
	case errors.Is(err, audit.ErrInvalidCursor):
		return audit.Page{}, invalidCursor()
	case err != nil:
		return audit.Page{}, refuse(http.StatusServiceUnavailable, reasonAuditUnavailable,
			"the audit log cannot be read; the appliance's log has the cause under this request id").because(err)
	}
	if c.account.Role != authn.RoleAdmin {
		for _, row := range found.Rows {
			withhold(row)
		}
	}
	return found, nil
}

// withhold keeps the log from being a way round other rules: quarantine's very names are closed, and
// settings are for admins.
func withhold(row audit.Row) {
	if path, _ := row.Target["path"].(string); artifacts.Quarantined(path) {
		row.Target["path"] = "unredacted/…"
	}
	if strings.HasPrefix(row.Action, "settings.") {
		clear(row.Target)
	}
}

func auditCells(row audit.Row) []string {
	text := func(s *string) string {
		if s == nil {
			return ""
		}
		return *s
	}
	runID, _ := row.Target["run_id"].(string)
	lab, _ := row.Target["lab"].(string)
	target, _ := json.Marshal(row.Target) // it was read from JSON
	return []string{
		strconv.FormatUint(row.Seq, 10), row.Time.UTC().Format(time.RFC3339Nano), row.EventID,
		row.Actor.Username, row.Actor.AuthProvider, text(row.SessionID), text(row.ClientIP), row.Ingress, strconv.FormatBool(row.BreakGlass),
		row.Action, string(row.Outcome), row.ReasonCode, runID, lab, string(target), row.RequestID,
	}
}
