package methods

import (
	"fmt"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// Options are the choices that linearization and replication share.
type Options struct {
	// Design is the one whose rows the estimates are over.
	Design *sampling.Design
	// Layout replaces that design's own, unless it is nil.
	Layout    *sampling.Layout
	SinglePSU Rule
	// DF replaces every domain's degrees of freedom, unless it is 0.
	DF          float64
	Corrections Corrections
}

// Corrections mend the textbook's formulas where their intervals cover too little; see docs/coverage.md.
// A method passes over one that it does not need.
type Corrections struct {
	// Leverage enlarges residuals that a fit to few rows or PSUs has made too small.
	Leverage bool
	// DF lowers the degrees of freedom of a variance that rests on a few PSUs.
	DF bool
	// Nonresponse restores the variance of nonresponse and imputation that a finite population correction removes.
	Nonresponse bool
	// Clusters lets the errors of `inference: model` be correlated within PSUs.
	Clusters bool
}

func (o Options) layoutOf(design *sampling.Design) *sampling.Layout {
	if design == o.Design && o.Layout != nil {
		return o.Layout
	}
	return design.Layout
}

// designsOf returns the designs behind a tape, which must be independent.
func designsOf(tape *live.Tape) ([]*sampling.Design, error) {
	var designs []*sampling.Design
	for _, source := range tape.Sources() {
		design, ok := source.Origin().(*sampling.Design)
		if !ok {
			continue
		}
		for _, other := range designs {
			if other.File != "" && other.File == design.File && !stackedTogether(tape, other, design) {
				return nil, fmt.Errorf("the designs of stages %s and %s are on the same input, "+
					"so they are not independent and their variances cannot be added; "+
					"use one design_weights stage, and branch below it", other.Stage, design.Stage)
			}
		}
		designs = append(designs, design)
	}
	return designs, nil
}

// follow returns index[rows[i]] for each i, or index itself if rows is nil.
func follow(index, rows []int32) []int32 {
	if rows == nil {
		return index
	}
	return kernel.Follow(rows, index)
}
