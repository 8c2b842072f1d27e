package methods

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// noteSources records what each source adds to the variance of those overall estimates that lie between from and to.
// gradients has those of the estimates in that range, by each contribution's source.
func (l *Linearization) noteSources(
	result *sampling.Result, overall []int, from, to int, contributions []contribution, gradients []*live.Gradient,
) {
	var columns []int32
	for _, j := range overall {
		if j >= from && j < to {
			columns = append(columns, int32(j-from))
		}
	}
	if columns == nil {
		return
	}
	slices.Sort(columns)
	sources := make([][]sampling.Source, len(columns))
	for i, c := range contributions {
		l.addSources(sources, c, gradients[i].Selected(columns))
	}
	if result.Sources == nil {
		result.Sources = map[int][]sampling.Source{}
	}
	for i, column := range columns {
		result.Sources[from+int(column)] = sources[i]
	}
}

// linearizeSources finds the sources for replicates, which have no gradients of their own.
func (a analysis) linearizeSources(ctx context.Context) {
	overall := a.request.Overall
	some := sampling.Request{Estimates: make([]float64, len(overall)), Units: a.request.Units}
	found := newResult(some)
	contributions, err := a.method.contributions(a.tape, some, found)
	if err != nil {
		return
	}
	seed := func(in []*live.Gradient) { a.request.Pick(overall).Seed(0, len(overall), in) }
	gradients, err := a.tape.PullBack(ctx, len(overall), sourcesOf(contributions), seed)
	if err != nil {
		return
	}
	a.method.noteSources(&found, places(0, len(overall)), 0, len(overall), contributions, gradients)
	a.result.Sources = map[int][]sampling.Source{}
	for i, j := range overall {
		a.result.Sources[j] = found.Sources[i]
	}
}

// sourcesOf returns the column of each contribution.
func sourcesOf(contributions []contribution) []*live.Var {
	columns := make([]*live.Var, len(contributions))
	for i, c := range contributions {
		columns[i] = c.source
	}
	return columns
}

// explain says where the variance of each overall estimate comes from, in shares.
func (a analysis) explain(ctx context.Context) {
	if a.method.standsIn && a.request.Overall != nil {
		a.linearizeSources(ctx)
	}
	for j, sources := range a.result.Sources {
		model := sampling.Source{Part: "the model's errors", Share: a.result.Model[j]}
		a.result.Sources[j] = asShares(append(sources, model))
		if !judgeable(a.request, *a.result, j) {
			delete(a.result.Sources, j)
		}
	}
}

// addSources appends what one contribution adds to each estimate's variance: a design by stratum, and any other whole.
func (l *Linearization) addSources(sources [][]sampling.Source, c contribution, g *live.Gradient) {
	stage := c.source.Origin().OriginStage()
	design, isDesign := c.source.Origin().(*sampling.Design)
	addWhole := func(part string, form quadratic) {
		variances := make([]float64, len(sources))
		form.addTo(variances, nil, g, nil)
		for j, v := range variances {
			// A stage may have several noises, as an imputation has for a list of items.
			isSame := func(s sampling.Source) bool { return s.Stage == stage && s.Part == part }
			if same := slices.IndexFunc(sources[j], isSame); same >= 0 {
				sources[j][same].Share += v
			} else {
				sources[j] = append(sources[j], sampling.Source{Stage: stage, Part: part, Share: v})
			}
		}
	}
	if noise, isNoise := c.source.Origin().(*sampling.Noise); isNoise {
		part := "nonresponse or subsampling"
		if noise.Component == sampling.Imputation {
			part = "imputation"
		}
		addWhole(part, c.form)
	}
	if !isDesign {
		return
	}
	layout, tiers := l.layoutOf(design), l.prepare(design).tiers
	layout = cmp.Or(layout.Pooled, layout)
	if layout.Tiers[0].Groups == 1 || layout.Joint != nil {
		addWhole("sampling", c.form)
		return
	}
	shares := make([][]stratumShare, len(sources))
	l.strataOf(design, byPSU).addShares(shares, g)
	for j := range shares {
		sources[j] = append(sources[j], largestStrata(stage, layout, shares[j])...)
	}
	var later quadratic
	for _, t := range tiers[1:] {
		later.addStratified(t)
	}
	addWhole("sampling within PSUs", later)
}

// largestStrata names the strata that add most, and lumps the others.
func largestStrata(stage string, layout *sampling.Layout, shares []stratumShare) (sources []sampling.Source) {
	const named = 5
	slices.SortStableFunc(shares, func(a, b stratumShare) int { return cmp.Compare(b.variance, a.variance) })
	if len(shares) > named+1 {
		others := sampling.Source{Stage: stage, Part: fmt.Sprintf("%d other strata", len(shares)-named)}
		for _, s := range shares[named:] {
			others.Share += s.variance
		}
		shares, sources = shares[:named], []sampling.Source{others}
	}
	for i, s := range shares {
		part := fmt.Sprintf("%s (%s)", layout.StratumName(s.stratum), problem.Count(s.psus, "PSU"))
		sources = slices.Insert(sources, i, sampling.Source{Stage: stage, Part: part, Share: s.variance})
	}
	return sources
}

// asShares turns variances into shares of their sum, and leaves out those that add nothing.
func asShares(sources []sampling.Source) []sampling.Source {
	const nothing = 1e-9
	total := 0.0
	for _, s := range sources {
		total += s.Share
	}
	for i := range sources {
		sources[i].Share /= total
	}
	return slices.DeleteFunc(sources, func(s sampling.Source) bool { return !(s.Share > nothing) })
}
