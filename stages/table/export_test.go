package table

import "testing"

// InSmallBatches gives each entry a batch of its own, until the test ends.
func InSmallBatches(t *testing.T) {
	usual := roomFor
	roomFor = func(int) int { return 1 }
	t.Cleanup(func() { roomFor = usual })
}
