// Package sampling describes how a sample was drawn, and what a variance method has to offer.
//
// A [Design] has a [Layout] of strata and sampling units, and is the origin of the multipliers at which
// lineages begin. [Units] are the rows that a weight belongs to. [Noise] is a further source of variance,
// such as nonresponse. A [Method] turns a [Statistic] into variances; the stages supply the methods.
package sampling

import (
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// Units is the set of rows that a weight belongs to: a design's sampled rows, or their members.
type Units struct {
	// ID names each row, and is unique.
	ID *arrowio.Column
	// IDName is the heading of that column in an export, if the stage that made the rows chose one.
	IDName string
	Design *Design
	// Periods is nil unless the stage that made the rows divided them into periods.
	Periods *Periods
	// Parent is the set that these rows are members of, and ParentRow gives each one's row there.
	// Both are nil for the design's own rows.
	Parent    *Units
	ParentRow []int32
	// Subset says that these rows are some of Parent's own, such as a group that a stage fits apart, and no members.
	Subset bool
	// Parts is nil unless a stack made these rows, of those sets.
	Parts []*Units
}

// RowsIn returns each row's place in an ancestor set, or nil if the two are the same set.
// ok is false if the rows do not descend from it. They may also descend from the set of which ancestor is a Subset,
// and a row outside that subset then has -1.
func (u *Units) RowsIn(ancestor *Units) (rows []int32, ok bool) {
	if u == ancestor {
		return nil, true
	}
	if ancestor != nil && ancestor.Subset {
		return u.rowsInSubset(ancestor)
	}
	if u.Parent == nil {
		return nil, false
	}
	above, ok := u.Parent.RowsIn(ancestor)
	if above == nil {
		return u.ParentRow, ok
	}
	return kernel.Follow(u.ParentRow, above), ok
}

func (u *Units) rowsInSubset(subset *Units) (rows []int32, ok bool) {
	rows, ok = u.RowsIn(subset.Parent)
	if !ok {
		return nil, false
	}
	place := slices.Repeat([]int32{-1}, subset.Parent.ID.Len())
	for i, row := range subset.ParentRow {
		place[row] = int32(i)
	}
	if rows == nil {
		return place, true
	}
	return kernel.Follow(rows, place), true
}

// Inherit gives each row the value that its ancestor has in a column of an ancestor set.
func (u *Units) Inherit(stage string, ancestor *Units, column *live.Var) *live.Var {
	if rows, _ := u.RowsIn(ancestor); rows != nil {
		return live.Take(stage, column, rows)
	}
	return column
}

// Multiplier returns each row's multiplier a_k, which a member takes from its sampled ancestor.
func (u *Units) Multiplier(stage string) *live.Var {
	return u.Inherit(stage, u.Design.Units, u.Design.Multiplier)
}

// Component is a part of the variance that a finite population correction must not shrink.
type Component uint8

// The components that stages contribute.
const (
	Response Component = iota
	Imputation
)

// Noise is the origin of a source whose rows vary independently, given the sample. Linearization
// adds Σ f_k Variance_k (∂θ/∂source_k)² to its component, where f_k is row k's sampling fraction.
// Replicates leave such a source at its full-sample values.
type Noise struct {
	Stage     string
	Component Component
	Units     *Units
	// Variance has a value for each row. A stage fills it in once it is fitted.
	Variance []float64
	// Unit gives each row its group, or -1, if the rows of a group vary together. Otherwise it is nil.
	Unit []int32
	// Balance is nil unless the rows of a class offset each other. It does not go with Unit.
	Balance *Balance
	// Selection marks the choice of members within their parents, which has a term only under `corrections`.
	Selection bool
}

// Balance describes a part of a noise whose sum within each class is nearly fixed, as that of a systematic draw is.
type Balance struct {
	// Class gives each row its class, or -1.
	Class []int32
	// Variance is the part of each row's variance that is balanced, and Size is the row's coefficient in the sum.
	Variance, Size []float64
	// Kept is the variance of each class's sum, over what it would be for independent rows.
	Kept []float64
}

// OriginStage names the stage that made the source.
func (n *Noise) OriginStage() string { return n.Stage }

var _ live.Origin = (*Noise)(nil)
