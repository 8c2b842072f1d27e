package design

import (
	"math"

	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
)

// givenWeights is what `weight` or `probability` says. It is empty if the spec gives neither.
type givenWeights struct {
	weights []float64
	// probabilities has a column for each of exprs. With `weight` it is set only for pps and poisson.
	probabilities [][]float64
	// exprs are the spec's expressions, for messages.
	exprs []stage.Expr
}

func (s *settings) givenWeights(r *stage.Run) (givenWeights, error) {
	if s.Weight.Given() {
		return s.fromWeight(r)
	}
	return s.fromProbabilities(r)
}

// fromProbabilities gives d_k = 1/(p_1 p_2 …), where each p is the probability of the row's unit
// in one tier, given the tiers before.
func (s *settings) fromProbabilities(r *stage.Run) (givenWeights, error) {
	given := givenWeights{exprs: s.Probability}
	for _, e := range s.Probability {
		p, err := r.Fixed(e, nil)
		if err != nil {
			return givenWeights{}, err
		}
		if rows := r.From.Rows(func(row int) bool { return p[row] <= 0 || p[row] > 1+rounding }); rows != "" {
			return givenWeights{}, problem.New(problem.Data, e.At,
				"`probability` %s must be above 0 and at most 1, and is not in %s; "+
					"a unit taken with certainty has probability 1", e.Source, rows)
		}
		if given.weights == nil {
			given.weights = kernel.Ones(len(p))
		}
		for row := range p {
			given.weights[row] /= p[row]
		}
		given.probabilities = append(given.probabilities, p)
	}
	return given, nil
}

// fromWeight takes d_k as it is given. Under pps and poisson, 1/d_k is also the probability of selection.
func (s *settings) fromWeight(r *stage.Run) (givenWeights, error) {
	w, err := r.Fixed(s.Weight, nil)
	if err != nil {
		return givenWeights{}, err
	}
	negative := r.From.Rows(func(row int) bool { return w[row] < 0 })
	if negative != "" && s.NegativeWeights.Value != "allow" {
		return givenWeights{}, problem.New(problem.Data, s.Weight.At,
			"`weight` %s is negative in %s; if that is a code for no weight, make it 0, "+
				"and if the weights were published so, set `negative_weights: allow`", s.Weight.Source, negative)
	}
	given := givenWeights{weights: w, exprs: []stage.Expr{s.Weight}}
	if s.scheme() == sampling.SRS {
		return given, nil
	}

	if rows := r.From.Rows(func(row int) bool { return w[row] != 0 && w[row] < 1-rounding }); rows != "" {
		return givenWeights{}, problem.New(problem.Data, s.Weight.At,
			"`weight` %s is below 1 in %s, which means a probability over 1; "+
				"`sampling: %s` needs weights that are not rescaled", s.Weight.Source, rows, s.Sampling.Value)
	}
	p := make([]float64, len(w))
	for row := range p {
		p[row] = 1 / w[row] // nothing reads it where the weight is 0
	}
	given.probabilities = [][]float64{p}
	return given, nil
}

// fractions returns the probability of each unit of tier number i, which all its rows have to agree on.
// A unit without any weight gets 0.
func (g givenWeights) fractions(r *stage.Run, i int, tier sampling.Tier, weighted []bool) ([]float64, error) {
	fractions, differs := constantWithin(g.probabilities[i], tier.Unit, len(tier.Group), weighted)
	if differs >= 0 {
		rows := r.From.Rows(func(row int) bool { return tier.Unit[row] == tier.Unit[differs] })
		return nil, problem.New(problem.Data, g.exprs[i].At,
			"%s varies within the cluster of %s, so it cannot give that cluster's probability; "+
				"list a `probability` for each sampling stage, "+
				"or leave `sampling` out, which treats PSUs as drawn with replacement", g.exprs[i].Source, rows)
	}
	for unit, p := range fractions {
		if math.IsNaN(p) {
			fractions[unit] = 0
		} else {
			fractions[unit] = atMostOne(p)
		}
	}
	return fractions, nil
}

// weights returns the design weights: those given, or else those that the population sizes imply.
func (s *settings) weights(r *stage.Run, layout *sampling.Layout, given givenWeights) []float64 {
	if len(s.PopulationSize) < len(layout.Tiers) {
		return given.weights
	}
	implied := impliedWeights(layout, r.From.Frame.Rows())
	if given.weights == nil {
		return implied
	}
	given.warnIfNot(r, implied)
	return given.weights
}

// impliedWeights returns d_k = 1/(f_1 f_2 …), from the sampling fraction of the row's unit in each tier.
func impliedWeights(layout *sampling.Layout, rows int) []float64 {
	weights := kernel.Ones(rows)
	for _, tier := range layout.Tiers {
		for row, unit := range tier.Unit {
			if unit >= 0 {
				weights[row] /= tier.Fraction[unit]
			}
		}
	}
	return weights
}

// warnIfNot points out weights that differ from those that the sizes imply. Often one of the two is the wrong column.
func (g givenWeights) warnIfNot(r *stage.Run, implied []float64) {
	const tolerance = 0.005 // published weights are rounded
	count, first := 0, 0
	for row, w := range g.weights {
		if w != 0 && math.Abs(w-implied[row]) > tolerance*implied[row] {
			if count == 0 {
				first = row
			}
			count++
		}
	}
	if count > 0 {
		r.Warnf(g.exprs[0].At,
			"the weights disagree with `population_size` in %s, for example %s where the sizes give %s; "+
				"the weights are used as given, and the sizes only for the finite population correction",
			problem.Count(count, "row"),
			problem.Private(problem.Number(g.weights[first])), problem.Number(implied[first]))
	}
}
