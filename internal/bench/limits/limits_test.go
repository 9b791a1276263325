package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/bench/measure"
)

func TestEachLimitIsRefusedUnderAMemoryCap(t *testing.T) {
	dir := t.TempDir()
	bin, err := measure.Build(dir) // as released: the race detector alone would pass the cap
	require.NoError(t, err)
	server, err := serve(bin, dir)
	require.NoError(t, err)
	defer server.stop()
	for _, r := range append(commandRefusals(bin, dir), server.refusals()...) {
		_, err := r.try()
		assert.NoError(t, err, r.name)
	}
}

func TestAllocationGrowsInProportion(t *testing.T) {
	for _, w := range workloads {
		usual, tenfold, err := w.costs(t.TempDir(), 1)
		require.NoError(t, err, w.name)
		assert.LessOrEqual(t, tenfold.bytes, mostGrowth*usual.bytes, w.name)
	}
}
