package sampling

import (
	"fmt"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// Design is how a sample was drawn. It is the origin of the sample's multipliers.
type Design struct {
	Stage string
	// Multiplier is the source a: 1 on every sampled row.
	Multiplier *live.Var
	// File identifies the input that the rows come from.
	File string
	// Frame, FileRow and Units describe the sampled rows, as the design_weights stage passed them on.
	Frame   *arrowio.Frame
	FileRow []int32
	Units   *Units
	// Weight is each row's design weight.
	Weight []float64
	Layout *Layout
	// Default is the variance method where no variance stage names one.
	Default Method
	// Parts is nil unless the design is a stack of these independent samples, whose rows it has in this order.
	// Its Multiplier is then no source but theirs end to end, its Layout has their strata side by side,
	// and it has no File or Frame. No part is a stack itself.
	Parts []*Design
}

// OriginStage names the design_weights stage.
func (d *Design) OriginStage() string { return d.Stage }

// Scheme is how the PSUs of a stratum were selected.
type Scheme string

// The schemes, named as in a spec.
const (
	SRS     Scheme = "srs"
	PPS     Scheme = "pps"
	Poisson Scheme = "poisson"
)

// Layout is the strata and sampling units that a variance is computed over.
type Layout struct {
	Scheme Scheme
	// Tiers has the PSUs first.
	Tiers []Tier
	// Clustered is false if each row is a PSU.
	Clustered bool
	// Cluster holds each row's PSU code, as the data gives it. It may be nil.
	Cluster     *arrowio.Column
	StratumName func(stratum int) string
	// Joint holds each pair of PSUs that were not selected independently. It is nil if unknown.
	Joint []Pair
	// Pooled is nil without periods. With them, Tiers has each stratum and unit once for every period that it is in,
	// ordered by period, and Pooled has each once in all. Its tiers have no fractions.
	Pooled *Layout
}

// Tier is one stage of sampling. Its units are numbered by group, and then in level order.
type Tier struct {
	// Unit gives each row's unit. It is -1 only for a row that has no design weight.
	Unit []int32
	// Group gives each unit's stratum, or after the first tier its unit in the tier before.
	Group  []int32
	Groups int
	// Fraction is each unit's probability of selection from its group, or nil for 0, which stands
	// for sampling with replacement.
	Fraction []float64
}

// Pair is two PSUs and the probability that both are selected.
type Pair struct {
	First, Second int32
	Probability   float64
}

// Sizes counts the units of each group.
func (t Tier) Sizes() []int {
	sizes := make([]int, t.Groups)
	for _, group := range t.Group {
		sizes[group]++
	}
	return sizes
}

// FractionOf returns a unit's probability of selection from its group.
func (t Tier) FractionOf(unit int) float64 {
	if t.Fraction == nil {
		return 0
	}
	return t.Fraction[unit]
}

// Certain reports whether a unit was sure to be selected.
func (t Tier) Certain(unit int) bool { return t.FractionOf(unit) >= 1 }

// RowFractions returns f_k, the product of each row's sampling fractions, or nil if all are 0.
// rows gives each row's place among the design's, and is nil for those themselves.
func (l *Layout) RowFractions(rows []int32) []float64 {
	for _, t := range l.Tiers {
		if t.Fraction == nil {
			return nil
		}
	}
	var fractions []float64
	for i, t := range l.Tiers {
		unit := t.Unit
		if rows != nil {
			unit = kernel.Follow(rows, unit)
		}
		if i == 0 {
			fractions = kernel.Ones(len(unit))
		}
		for row, j := range unit {
			if j < 0 {
				fractions[row] = 0
			} else {
				fractions[row] *= t.Fraction[j]
			}
		}
	}
	return fractions
}

// GroupName describes a group of a tier for an error. After the first tier it is named by a row.
func (l *Layout) GroupName(tier, group int, fileRow []int32) string {
	if tier == 0 {
		return l.StratumName(group)
	}
	for row, unit := range l.Tiers[tier-1].Unit {
		if int(unit) != group {
			continue
		}
		if fileRow != nil {
			row = int(fileRow[row])
		}
		return fmt.Sprintf("the cluster of row %d", row+1)
	}
	return "a cluster"
}
