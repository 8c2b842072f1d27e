package stage

import "context"

// A stage that withholds figures cannot see the other stages, which may publish them. So it sets [Schema.Guards], the
// others then say what their figures rest on, and the engine lets it look at that before the folder is replaced.

// Guard returns an error if what other stages publish gives away something that its own stage withholds.
type Guard func(ctx context.Context, others []Published) error

// Published describes some published figures of one variable by the rows behind each.
type Published struct {
	// Stage names the stage in whose files they are, and Data has the rows.
	Stage string
	Data  *Data
	// Values has the variable on every row, or is nil for a count.
	// Weight is nil for an n, in which each row that has a weight counts once.
	Values, Weight []float64
	// Part gives each row its group among Parts, or -1. Cells lists the groups behind each figure.
	Part  []int32
	Parts int
	Cells [][]int32
	// Sums says that the figures are sums of the variable, or tell them, as means do. Medians do not.
	Sums bool
}
