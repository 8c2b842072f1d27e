// Package rescale is the stage that multiplies weights, or brings them to a sum or a mean.
//
// To a sum or a mean, each group gets w_k = v_k T / Σ v. T is `sum`, or `mean` times the full sample's
// number of rows with a weight. A replicate finds its own Σ v.
package rescale

import (
	"context"
	"fmt"
	"math"

	"svypipe/arrowio"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/scaling"
	"svypipe/stages/internal/terms"
)

// Plugin is the rescale stage type.
var Plugin = stage.Plugin{
	Type: "rescale",
	Help: "Multiplies the weights, or scales them to a sum or a mean. " +
		"Every replicate is scaled to that sum too, so a count of all rows then has no variance.",
	New: func() stage.Settings { return &settings{} },
}

type settings struct {
	Multiply stage.Expr   `key:"multiply" help:"A factor for each row, such as 1 / 3 to pool three years. A row whose factor is 0 leaves."`
	Sum      stage.Expr   `key:"sum" help:"What the weights are to add to: a number, or an expression with one value in each group."`
	Mean     stage.Expr   `key:"mean" help:"What the weights that are not zero are to average, given in the same way. With 1 they add to the number of respondents."`
	Within   []stage.Expr `key:"within" help:"Columns whose crossed levels are each scaled to the sum or the mean. The default is one group."`
}

func (s *settings) Check(c *stage.Check) {
	c.ChangesWeights()
	c.Levels(s.Within...)
	given := 0
	for _, e := range []stage.Expr{s.Multiply, s.Sum, s.Mean} {
		c.Number(e)
		if e.Given() {
			given++
		}
	}
	if given != 1 {
		c.Errorf(c.At, "it needs exactly one of `multiply`, `sum` and `mean`; to do two things, use two stages")
	} else if s.Multiply.Given() && len(s.Within) > 0 {
		c.Inapplicable(s.Within[0].At, "within", "to `multiply`, which gives each row its own factor")
	}
}

func (s *settings) Fit(_ context.Context, r *stage.Run) (out *stage.Output, err error) {
	if s.Multiply.Given() {
		out, err = s.multiply(r)
	} else {
		out, err = s.scale(r)
	}
	if err != nil {
		return nil, err
	}
	scaling.DescribeFactors(out, r.From.Active())
	return out, nil
}

func (s *settings) multiply(r *stage.Run) (*stage.Output, error) {
	stays := r.From.Active()
	factor, err := r.Number(s.Multiply, stays)
	if err != nil {
		return nil, err
	}
	factors := factor.Values()
	if rows := r.From.Rows(func(row int) bool { return stays[row] && factors[row] < 0 }); rows != "" {
		return nil, problem.At(s.Multiply.At, "`multiply` is negative in %s; it has to be 0 or more", rows)
	}
	s.warnOfUnevenBlend(r, factors)
	// A factor of 0 that depends on the sample may be another in a replicate, so its row stays, dormant.
	if !factor.Live() {
		for row, f := range factors {
			if f == 0 {
				stays[row] = false
			}
		}
	}
	out := r.Reweight(live.Product(r.Name, r.From.Weight, factor))
	out.Data.Dormant = scaling.Dormant(out.Data.Weight.Values(), stays)
	return out, nil
}

func (s *settings) scale(r *stage.Run) (*stage.Output, error) {
	groups, err := terms.Group(r, s.Within, nil)
	if err != nil {
		return nil, err
	}
	shared := scaling.New(r.Name, groups.Index, groups.Count)
	for group, sum := range shared.Totals(r.From.Weight).Values() {
		if sum <= 0 {
			return nil, fmt.Errorf("the weights of %s add to %s, so no positive factor can scale them",
				groups.Name(group), problem.Number(sum))
		}
	}
	parts, err := s.parts(scaling.Weighted(r), groups)
	if err != nil {
		return nil, err
	}
	weight, _, err := shared.Scale(r.From.Weight, shared.Totals(parts), func(group int) error {
		return fmt.Errorf("%s is left with no weight to scale; widen the groups of `within`", groups.Name(group))
	})
	if err != nil {
		return nil, err
	}
	out := r.Reweight(weight)
	if len(s.Within) > 0 {
		out.AddCells([]string{"group"}, []*arrowio.Column{groups.Column()})
	}
	return out, nil
}

// parts gives each row with a weight an equal part of the sum that its group is to have.
// Added up again they give T, with the lineage of its expression.
func (s *settings) parts(r *stage.Run, groups *terms.Groups) (*live.Var, error) {
	key, expr := "sum", s.Sum
	if s.Mean.Given() {
		key, expr = "mean", s.Mean
	}
	weighted := r.From.Active()
	wanted, err := r.Number(expr, weighted)
	if err != nil {
		return nil, err
	}
	if err := checkOnePerGroup(key, expr, wanted.Values(), weighted, groups); err != nil {
		return nil, err
	}
	shares := live.Indicator(weighted)
	if s.Sum.Given() {
		sizes := groups.Sizes(weighted)
		for row, group := range groups.Index {
			if weighted[row] {
				shares[row] /= float64(sizes[group])
			}
		}
	}
	return live.Product(r.Name, wanted, live.Fixed(shares)), nil
}

// checkOnePerGroup makes sure that the marked rows of each group have one positive value, but for rounding.
func checkOnePerGroup(key string, expr stage.Expr, values []float64, marked []bool, groups *terms.Groups) error {
	const rounding = 1e-12
	first := make([]float64, groups.Count)
	for row, group := range groups.Index {
		if !marked[row] {
			continue
		}
		value := values[row]
		if value <= 0 {
			return problem.At(expr.At, "`%s` has to be above 0, and is %s for %s",
				key, problem.Private(problem.Number(value)), groups.Name(int(group)))
		}
		if first[group] == 0 {
			first[group] = value
		}
		if math.Abs(value-first[group]) > rounding*first[group] {
			one, other := problem.Apart(first[group], value)
			return problem.At(expr.At, "`%s` needs one value for %s, but %s is both %s and %s; "+
				"list the columns that it varies by in `within`",
				key, groups.Name(int(group)), expr.Source, problem.Private(one), problem.Private(other))
		}
	}
	return nil
}
