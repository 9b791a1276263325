package pause

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/redact"
	"github.com/runtower/runtower/internal/statefile"
)

// keptEnded is how many lifted and expired pauses stay listed. The audit log has them all.
const keptEnded = 200

var (
	// ErrExists means that the control is paused in this very scope already.
	ErrExists = errors.New("already paused")
	// ErrNotFound means that no active pause has this id.
	ErrNotFound = errors.New("no such active pause")
)

type document struct {
	// Pauses are newest first.
	Pauses []Pause `json:"pauses"`
}

// Store is the pauses of one workspace. It is safe for concurrent use.
type Store struct {
	file *statefile.File[document]
	now  func() time.Time
}

// Open returns the store in a workspace's state directory. It touches nothing.
// A nil clock means [time.Now].
func Open(stateDir string, now func() time.Time) *Store {
	if now == nil {
		now = time.Now
	}
	return &Store{statefile.New[document](filepath.Join(stateDir, "pauses.json"), "runtower:pauses:v1"), now}
}

// Check returns nil if the work may start, and otherwise a [*BlockedError] with
// the widest pause that covers it. Any other error also means that it may not.
func (s *Store) Check(w Work) error {
	active, err := s.Active()
	if err != nil {
		return fmt.Errorf("the pauses cannot be read, so nothing may start: %w", err)
	}
	if p, found := Widest(active, w); found {
		return &BlockedError{p}
	}
	return nil
}

// Widest returns the widest of the pauses that cover the work.
func Widest(pauses []Pause, w Work) (widest Pause, found bool) {
	for _, p := range pauses {
		if p.covers(w) && (!found || p.narrowness() < widest.narrowness()) {
			widest, found = p, true
		}
	}
	return widest, found
}

// List returns the active pauses and the last 200 that have ended, newest first.
func (s *Store) List() ([]Pause, error) {
	d, err := s.file.Load()
	if err != nil {
		return nil, err
	}
	return append([]Pause{}, d.Pauses...), nil
}

// Active returns the pauses that hold now, newest first.
func (s *Store) Active() ([]Pause, error) {
	all, err := s.List()
	now := s.now()
	return slices.DeleteFunc(all, func(p Pause) bool { return !p.ActiveAt(now) }), err
}

// Prepare returns the pause as Add would store it, with its reason redacted and an
// id if it had none, or the error that Add would give. It changes nothing.
func (s *Store) Prepare(p Pause) (Pause, error) {
	d, err := s.file.Load()
	if err != nil {
		return Pause{}, err
	}
	return d.prepare(p, s.now())
}

func (d *document) prepare(p Pause, now time.Time) (Pause, error) {
	p.ID, p.Reason = cmp.Or(p.ID, ids.New()), redact.Text(strings.TrimSpace(p.Reason))
	p.CreatedAt, p.ExpiresAt = now.UTC(), p.ExpiresAt.UTC()
	p.LiftedAt, p.LiftedBy = time.Time{}, ""
	if err := p.check(now); err != nil {
		return Pause{}, err
	}
	for _, other := range d.Pauses {
		if other.ActiveAt(now) && other.Control == p.Control && other.Lab == p.Lab && other.Plan == p.Plan {
			return Pause{}, fmt.Errorf("%w: lift pause %s first (%s)", ErrExists, other.ID, (&BlockedError{other}).Error())
		}
	}
	return p, nil
}

// Add stores a pause, or refuses with [ErrInvalid] or [ErrExists]. It does not
// stop runs: see [Store.StopRuns].
func (s *Store) Add(p Pause) (Pause, error) {
	err := s.file.Update(func(d *document) (err error) {
		now := s.now()
		if p, err = d.prepare(p, now); err != nil {
			return err
		}
		ended := 0
		d.Pauses = slices.DeleteFunc(slices.Insert(d.Pauses, 0, p), func(old Pause) bool {
			if old.ActiveAt(now) {
				return false
			}
			ended++
			return ended > keptEnded
		})
		return nil
	})
	return p, err
}

// Get returns the active pause with this id, or [ErrNotFound].
func (s *Store) Get(id string) (Pause, error) {
	d, err := s.file.Load()
	if err != nil {
		return Pause{}, err
	}
	p, err := d.active(id, s.now())
	if err != nil {
		return Pause{}, err
	}
	return *p, nil
}

func (d *document) active(id string, now time.Time) (*Pause, error) {
	i := slices.IndexFunc(d.Pauses, func(p Pause) bool { return p.ID == id && p.ActiveAt(now) })
	if i < 0 {
		return nil, fmt.Errorf("%w: %.64s", ErrNotFound, id)
	}
	return &d.Pauses[i], nil
}

// Lift ends an active pause, or returns [ErrNotFound]. Runs that it stopped stay
// stopped until they are resumed.
func (s *Store) Lift(id, by string) error {
	return s.file.Update(func(d *document) error {
		now := s.now()
		p, err := d.active(id, now)
		if err == nil {
			p.LiftedAt, p.LiftedBy = now.UTC(), by
		}
		return err
	})
}
