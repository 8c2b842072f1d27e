// Package design is the design_weights stage, which declares how a sample was drawn.
//
// It makes three things, which together are a [sampling.Design]:
//
//   - The layout numbers the strata and the units of each sampling stage, and gives each unit its sampling
//     fraction (layout.go). A sampling stage is called a tier, to tell it from a stage of the spec.
//     Under pps the layout may also have the PSUs' joint probabilities (joint.go).
//     With periods it has each of them apart, and all of them pooled (periods.go).
//   - The design weight d_k is one over row k's probability of selection (weights.go).
//   - The multiplier a_k is 1 on every row, and the stage's weight is a_k d_k. Every live column descends from
//     it: a replicate is another value of a, and linearization differentiates by a (Demnati and Rao 2005).
//
// The stage computes no variance itself. A variance method reads the layout.
package design

import (
	"context"
	"fmt"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/methods"
	"svypipe/stages/internal/screen"
)

// Plugin is the design_weights stage type.
var Plugin = stage.Plugin{
	Type: "design_weights",
	Help: "Declares how the sample was drawn, and gives each row its design weight. " +
		"List every sampled unit, nonrespondents too: later stages may set a weight to zero, but they keep the row.",
	New: func() stage.Settings { return &settings{} },
}

type settings struct {
	ID              stage.Expr            `key:"id" help:"A unique name for each row, or with period, for each row of a period. The default is the row's number in its file."`
	Period          stage.Expr            `key:"period" help:"A column whose levels are samples in time, each with its own sizes and ids. Periods covary through the PSUs that they share: those with the same stratum and code, or without cluster, the same stratum and id."`
	Strata          []stage.Expr          `key:"strata" help:"Columns whose crossed levels are the strata."`
	Cluster         []stage.Expr          `key:"cluster" help:"The unit of each sampling stage, PSUs first. A code only has to be unique within its stratum or cluster. Without it, each row is a PSU."`
	PopulationSize  []stage.Expr          `key:"population_size" help:"For each sampling stage, the number of units that the stratum or cluster has in the population. It gives the finite population correction. One size more than there are clusters makes the rows a last stage."`
	Weight          stage.Expr            `key:"weight" help:"The design weight. Without this or probability, it comes from the population sizes."`
	NegativeWeights stage.Setting[string] `key:"negative_weights" enum:"fail,allow" default:"fail" help:"Whether weight may be below zero, as some published regression weights are."`
	Probability     []stage.Expr          `key:"probability" help:"The probability of selection: the overall one, or one for each sampling stage, which are multiplied."`
	Sampling        stage.Setting[string] `key:"sampling" enum:"srs,pps,poisson" default:"srs" help:"How PSUs were selected: with equal probabilities or with replacement (srs), with unequal probabilities without replacement (pps), or each independently (poisson)."`
	Joint           stage.Ref             `key:"joint_probabilities" help:"For pps, an input with the columns id_1, id_2 and probability, and a row for each pair of PSUs in a stratum. Without it, Brewer's approximation is used."`
}

func (s *settings) scheme() sampling.Scheme { return sampling.Scheme(s.Sampling.Value) }

// tiers returns the number of sampling stages.
func (s *settings) tiers() int {
	return max(1, len(s.Cluster), len(s.PopulationSize), len(s.Probability))
}

func (s *settings) weightsFromSizes() bool { return !s.Weight.Given() && len(s.Probability) == 0 }

func (s *settings) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	rows := r.From.Frame.Rows()
	if rows == 0 {
		return nil, problem.New(problem.Data, r.At, "%s has no rows to weight", r.From.Name)
	}
	const perRow = 6 // the numbers that a design keeps, at the least
	work.Need(perRow*rows, fmt.Sprintf("the design of %d rows", rows))
	caveats, err := screen.TotalRows(r, r.At)
	if err != nil {
		return nil, err
	}
	ids, err := s.identify(r)
	if err != nil {
		return nil, err
	}
	given, err := s.givenWeights(r)
	if err != nil {
		return nil, err
	}
	layout, err := s.layout(r, ids, given)
	if err != nil {
		return nil, err
	}

	design := &sampling.Design{
		Stage:   r.Name,
		File:    r.From.Origin,
		Frame:   r.From.Frame,
		FileRow: r.From.FileRow,
		Layout:  layout,
		Weight:  s.weights(r, layout, given),
		Default: &methods.Linearization{},
	}
	design.Units = &sampling.Units{ID: ids.Column, IDName: ids.Name, Design: design, Periods: ids.periods}
	design.Multiplier = live.Source(kernel.Ones(rows), design)

	out := r.Reweight(live.Product(r.Name, design.Multiplier, live.Fixed(design.Weight)))
	out.Data.Units = design.Units
	for column, caveat := range caveats {
		out.Data.AddCaveats(column, caveat)
	}
	describe(&out.Diagnostics, design)
	warnOfCertainties(r, layout)
	if s.Period.Given() {
		warnOfRotation(r, s.Period, layout)
	}
	return out, nil
}

// warnOfCertainties points out certainty PSUs in a stratum with sampled ones. Brewer's approximation compares
// each PSU with the mean of its stratum, and a PSU that is in every sample moves that mean.
func warnOfCertainties(r *stage.Run, layout *sampling.Layout) {
	if layout.Scheme != sampling.PPS || layout.Joint != nil {
		return
	}
	psus := layout.Tiers[0]
	hasSampled := make([]bool, psus.Groups)
	for psu, stratum := range psus.Group {
		if !psus.Certain(psu) {
			hasSampled[stratum] = true
		}
	}
	mixed := 0
	for psu, stratum := range psus.Group {
		if psus.Certain(psu) && hasSampled[stratum] {
			mixed++
		}
	}
	if mixed > 0 {
		r.Warnf(r.At, "the strata of sampled PSUs also hold %s, "+
			"and comparing the two kinds can overstate the variance; "+
			"set them apart with a condition in `strata`, such as p == 1", problem.Count(mixed, "certainty PSU"))
	}
}

func describe(d *stage.Diagnostics, design *sampling.Design) {
	psus := design.Layout.Tiers[0]
	scheme := string(design.Layout.Scheme)
	if psus.Fraction == nil {
		scheme = "as if with replacement"
	}
	d.Text("sampling", scheme)
	d.Number("sampling stages", float64(len(design.Layout.Tiers)))
	if pooled := design.Layout.Pooled; pooled != nil {
		d.Number("periods", float64(design.Units.Periods.Count))
		d.Number("different PSUs", float64(len(pooled.Tiers[0].Group)))
	}
	d.Number("strata", float64(psus.Groups))
	d.Number("PSUs", float64(len(psus.Group)))

	certain := 0
	for psu := range psus.Group {
		if psus.Certain(psu) {
			certain++
		}
	}
	if certain > 0 {
		d.Number("certainty PSUs", float64(certain))
	}

	unweighted := 0
	for _, w := range design.Weight {
		if w == 0 {
			unweighted++
		}
	}
	if unweighted > 0 {
		d.Text("without a weight", problem.Count(unweighted, "row"))
	}
}
