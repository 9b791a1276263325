package examples_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/runbundle/inventory"
)

func TestSampleLabs(t *testing.T) {
	load := func(name string) inventory.Snapshot {
		lab, err := inventory.Load("labs", name)
		require.NoError(t, err)
		return lab
	}
	assert.Len(t, load("local").Assets, 1)
	assert.Len(t, load("linux").Assets, 3)
	assert.Equal(t, load("linux").SHA256(), load("linux-ansible-ini").SHA256())
	assert.Equal(t, load("linux").SHA256(), load("linux-ansible-yaml").SHA256())
}
