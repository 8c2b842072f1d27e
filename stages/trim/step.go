package trim

import (
	"fmt"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/stages/internal/scaling"
	"svypipe/stages/internal/terms"
)

// step records the trim as a smooth function of the incoming weights v. With f_k a row's full-sample factor,
//
//	w_k = v_k f_k                    for a row that is held,
//	w_k = v_k f_k S / Σ_takers v f   for a taker,
//
// where S = Σ_takers v + Σ_held v (1 − f) is what the held rows leave of the group's sum.
// takers gives each taker its group, and any other row -1.
func (t *trimming) step(groups *terms.Groups, takers []int32) (*live.Var, error) {
	name := t.run.Name
	incoming := t.run.From.Weight
	times := func(factors []float64) *live.Var { return live.Product(name, incoming, live.Fixed(factors)) }

	factors, kept, passed := t.split(groups, takers)
	left := scaling.New(name, groups.Index, groups.Count).Totals(times(passed))
	spread, _, err := scaling.New(name, takers, groups.Count).Scale(times(factors), left, func(group int) error {
		return fmt.Errorf("no row is left to take up the excess of %s; widen the limits, or the groups of `within`",
			groups.Name(group))
	})
	if err != nil {
		return nil, err
	}
	// w = v kept + spread, where each row has one of the two.
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			kernel.Multiply(out, in[0], kept)
			kernel.Axpy(out, 1, in[1])
		},
		Slopes: func(live.Point) ([][]float64, error) { return [][]float64{kept, nil}, nil },
	}.Of(name, incoming, spread), nil
}

// split returns each row's factor f, the part of its incoming weight that it keeps whatever the others do,
// and the part that it passes to its group's takers.
func (t *trimming) split(groups *terms.Groups, takers []int32) (factors, kept, passed []float64) {
	incoming := t.run.From.Weight.Values()
	factors = make([]float64, len(incoming))
	takersFactor := make([]float64, groups.Count)
	for row, v := range incoming {
		if v == 0 {
			continue
		}
		factors[row] = t.weights[row] / v
		if takers[row] >= 0 {
			takersFactor[takers[row]] = factors[row]
		}
	}
	kept = make([]float64, len(incoming))
	passed = make([]float64, len(incoming))
	for row, group := range groups.Index {
		switch {
		case group < 0:
		case takers[row] >= 0:
			passed[row] = 1
			if incoming[row] == 0 { // a dormant row goes with the other free ones
				factors[row] = takersFactor[group]
			}
		case takersFactor[group] == 0: // outliers alone, whose weights were 1 on average
			kept[row] = factors[row]
		default:
			kept[row] = factors[row]
			passed[row] = 1 - factors[row]
		}
	}
	return factors, kept, passed
}

// pin gives each row the factor that turns its full-sample weight into the wanted one. It divides
// first, so that rounding leaves no weight of the full sample past its limit.
func pin(stage string, weight *live.Var, wanted []float64) *live.Var {
	full := weight.Values()
	apply := func(in, out []float64) {
		for row, w := range in {
			out[row] = kernel.Choose(full[row] != 0, w/full[row]*wanted[row], w)
		}
	}
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) { apply(in[0], out) },
		Slopes: func(live.Point) ([][]float64, error) {
			// The step is linear, so its slopes are what it makes of ones.
			slopes := kernel.Ones(len(full))
			apply(slopes, slopes)
			return [][]float64{slopes}, nil
		},
	}.Of(stage, weight)
}
