package plans_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/plans"
)

var (
	oldText = []byte("\uFEFFname: old # as typed\r\n")
	newText = []byte("name: new\n")
	author  = plans.Author{Name: "ann", Labs: []string{"red"}}
)

func openDrafts(t *testing.T, dir string) *plans.Drafts {
	t.Helper()
	var ticks atomic.Int64
	drafts, err := plans.OpenDrafts(dir, plans.DraftOptions{Now: func() time.Time { return time.Unix(ticks.Add(1), 0) }})
	require.NoError(t, err)
	return drafts
}

func create(t *testing.T, drafts *plans.Drafts, text []byte) plans.Draft {
	t.Helper()
	draft, err := drafts.Create(text, author)
	require.NoError(t, err)
	return draft
}

// names lists the drafts, and checks that each one's name and hash are those of its text.
func names(t *testing.T, drafts *plans.Drafts) []string {
	t.Helper()
	listed, err := drafts.List()
	require.NoError(t, err)
	all := []string{}
	for _, summary := range listed {
		draft, err := drafts.Get(summary.ID)
		require.NoError(t, err)
		hash, _ := plans.Hash(draft.Text)
		require.Equal(t, hash, summary.SHA256)
		require.Contains(t, string(draft.Text), summary.Name)
		all = append(all, summary.Name)
	}
	return all
}

func TestADraftKeepsItsExactBytesValidOrNot(t *testing.T) {
	dir := t.TempDir()
	drafts := openDrafts(t, dir)
	created := create(t, drafts, oldText)
	got, err := drafts.Get(created.ID)
	require.NoError(t, err)
	assert.Equal(t, created, got)
	assert.Equal(t, oldText, readFile(t, filepath.Join(dir, created.ID, "plan.yaml")))
	schematest.ValidFile(t, "schema/draft.schema.json", filepath.Join(dir, created.ID, "draft.json"))

	create(t, drafts, newText)
	assert.Equal(t, []string{"new", "old"}, names(t, drafts))
	broken, err := drafts.Update(created.ID, []byte("name: [old\xFF"), created.Revision)
	require.NoError(t, err)
	assert.Empty(t, broken.SHA256)
	assert.Equal(t, author.Labs, broken.AuthorLabs)
	assert.Equal(t, []string{"old", "new"}, names(t, drafts))

	require.ErrorIs(t, drafts.Delete(created.ID, created.Revision), plans.ErrConflict)
	require.NoError(t, drafts.Delete(created.ID, broken.Revision))
	assert.NoDirExists(t, filepath.Join(dir, created.ID))
}

func TestDraftsRefuseBadIDsAndSizes(t *testing.T) {
	drafts := openDrafts(t, t.TempDir())
	draft := create(t, drafts, oldText)
	for _, id := range []string{ids.New(), "", "..", "./" + draft.ID} {
		_, err := drafts.Update(id, newText, "")
		require.ErrorIs(t, err, plans.ErrNotFound)
		require.ErrorIs(t, drafts.Delete(id, ""), plans.ErrNotFound)
	}
	for _, id := range []string{draft.ID, "../x"} {
		_, err := drafts.CreateWithID(id, newText, author)
		require.Error(t, err)
	}
	_, err := drafts.Create(make([]byte, plans.MaxBytes+1), author)
	require.ErrorIs(t, err, plans.ErrTooLarge)
	_, err = drafts.Update(draft.ID, make([]byte, plans.MaxBytes+1), "")
	require.ErrorIs(t, err, plans.ErrTooLarge)
	assert.Equal(t, []string{"old"}, names(t, drafts))
}

func TestOfManySavingAtOnceOneWins(t *testing.T) {
	dir := t.TempDir()
	draft := create(t, openDrafts(t, dir), newText)
	var winners atomic.Int32
	var group sync.WaitGroup
	for i := range 8 {
		drafts := openDrafts(t, dir)
		group.Go(func() {
			// Only a comment differs, so the plan's hash could not tell.
			if _, err := drafts.Update(draft.ID, fmt.Appendf(nil, "%s# %d", newText, i), draft.Revision); err == nil {
				winners.Add(1)
			} else {
				assert.ErrorIs(t, err, plans.ErrConflict)
			}
		})
	}
	group.Wait()
	assert.EqualValues(t, 1, winners.Load())
}

func TestDraftsSurviveEditsByHand(t *testing.T) {
	dir := t.TempDir()
	drafts := openDrafts(t, dir)
	draft := create(t, drafts, oldText)
	record := filepath.Join(dir, draft.ID, "draft.json")
	newer := bytes.Replace(readFile(t, record), []byte(":v1"), []byte(":v2"), 1)

	require.NoError(t, os.WriteFile(filepath.Join(dir, draft.ID, "plan.yaml"), newText, 0o600))
	assert.Equal(t, []string{"new"}, names(t, drafts))
	_, err := drafts.Update(draft.ID, oldText, draft.Revision)
	require.ErrorIs(t, err, plans.ErrConflict)

	require.NoError(t, os.WriteFile(record, []byte("{"), 0o600))
	assert.Equal(t, []string{"new"}, names(t, drafts))

	require.NoError(t, os.WriteFile(record, newer, 0o600))
	_, err = drafts.Update(draft.ID, oldText, "")
	require.ErrorContains(t, err, "runtower:draft:v2")
	listed, err := drafts.List()
	require.NoError(t, err)
	assert.Equal(t, []plans.Draft{{ID: draft.ID}}, listed)
}

// draftChanges act on a store that holds the draft "old", and say what it holds afterwards.
var draftChanges = map[string]struct {
	act   func(drafts *plans.Drafts, id string) error
	after []string
}{
	"create": {func(d *plans.Drafts, _ string) error { _, err := d.Create(newText, author); return err }, []string{"new", "old"}},
	"update": {func(d *plans.Drafts, id string) error { _, err := d.Update(id, newText, ""); return err }, []string{"new"}},
	"delete": {func(d *plans.Drafts, id string) error { return d.Delete(id, "") }, []string{}},
}

func TestDraftsAreWholeAfterAnyFault(t *testing.T) {
	for name, change := range draftChanges {
		t.Run(name, func(t *testing.T) {
			durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
				drafts := openDrafts(t, dir)
				id := create(t, drafts, oldText).ID
				return func() error { return change.act(drafts, id) }, func(err error) {
					if got := names(t, drafts); err == nil {
						assert.Equal(t, change.after, got)
					} else {
						assert.Contains(t, [][]string{{"old"}, change.after}, got)
					}
				}
			})
		})
	}
}

func TestDraftsSurvivePowerLoss(t *testing.T) {
	for name, change := range draftChanges {
		dir := t.TempDir()
		disk := durabletest.PowerLoss(t, dir)
		drafts := openDrafts(t, filepath.Join(dir, "drafts"))
		require.NoError(t, change.act(drafts, create(t, drafts, oldText).ID))
		assert.Equal(t, change.after, names(t, openDrafts(t, filepath.Join(disk.Crash(), "drafts"))), name)
	}
}

func TestAFullDiskKeepsTheOldDraft(t *testing.T) {
	dir := durabletest.SmallFS(t, 1<<20)
	drafts := openDrafts(t, dir)
	id := create(t, drafts, oldText).ID
	free := durabletest.Fill(t, dir)
	require.Error(t, draftChanges["update"].act(drafts, id))
	require.Error(t, draftChanges["create"].act(drafts, id))
	assert.Equal(t, []string{"old"}, names(t, drafts))
	free()
	require.NoError(t, draftChanges["update"].act(drafts, id))
}
