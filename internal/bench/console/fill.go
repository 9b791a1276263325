package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/runtower/runtower/controlplane/client"
)

// largePlan has 1,000 actions in the lab "wide". One prints 2 MB that does not compress well.
const largePlan = `name: large
labels: {campaign: benchmark}
steps:
  - {id: noise, targets: {assets: [host-000]}, run: head -c 1500000 /dev/urandom | base64}
  - {id: spread, needs: [noise], matrix: {CELL: [a, b, c, d, e, f, g, h, i]}, run: echo $RUNTOWER_MARKER}
  - {id: fail, needs: [spread], targets: {tags: [most]}, run: 'false'}
`

func writeLabs(workspace string) error {
	labs := filepath.Join(workspace, "labs")
	if err := os.MkdirAll(labs, 0o750); err != nil {
		return err
	}
	var wide strings.Builder
	wide.WriteString("assets:\n  - {asset_id: host-000, os: linux, connection: local}\n")
	for i := 1; i < 100; i++ {
		fmt.Fprintf(&wide, "  - {asset_id: host-%03d, os: linux, connection: local, tags: [most]}\n", i)
	}
	if err := os.WriteFile(filepath.Join(labs, "wide.yaml"), []byte(wide.String()), 0o640); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(labs, "default.yaml"), []byte("assets: [{asset_id: local, os: linux, connection: local}]\n"), 0o640)
}

// fillPages runs enough plans to fill every list, and returns the path of each page but the editor.
func fillPages(api *client.Client) ([]string, error) {
	ctx := context.Background()
	execute := func(plan, lab string) (string, error) {
		runID, err := api.StartPlan(ctx, []byte(plan), client.StartOptions{Lab: lab, Queue: time.Minute})
		if err == nil {
			_, err = api.FollowLog(ctx, runID, 0, io.Discard)
		}
		return runID, err
	}
	for i := range 55 {
		plan := fmt.Sprintf("name: plan-%d\nlabels: {campaign: wave-%d}\nsteps: [{id: a, run: exit %d}]", i, i%5, i%2)
		if err := api.Call(ctx, "POST", "/api/plans/drafts", map[string]string{"yaml": plan}, &struct{}{}); err != nil {
			return nil, err
		}
		if _, err := execute(plan, "default"); err != nil {
			return nil, err
		}
	}
	runID, err := execute(largePlan, "wide")
	if err != nil {
		return nil, err
	}
	var graph struct {
		Nodes []struct {
			ActionID string `json:"action_id"`
		}
	}
	var manifest struct{ Navigation []struct{ Route string } }
	run := "/runs/" + runID
	for path, answer := range map[string]any{"/api" + run + "/graph": &graph, "/api/ui-manifest": &manifest} {
		if err := api.Call(ctx, "GET", path, nil, answer); err != nil {
			return nil, err
		}
	}

	paths := []string{"/labs/wide", "/labs/wide/assets/host-001"}
	for _, item := range manifest.Navigation {
		paths = append(paths, item.Route)
	}
	noisy := graph.Nodes[0].ActionID
	for _, tab := range []string{
		"", "/actions", "/actions/" + noisy, "/log", "/report", "/report?view=tables", "/files?dir=runner/actions",
		"/files/ground_truth.jsonl", "/files/runner/actions/" + noisy + "/stdout.txt", "/plan", "/manifest", "/exports",
	} {
		paths = append(paths, run+tab)
	}
	return paths, nil
}
