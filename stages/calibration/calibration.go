// Package calibration holds the stages that make weights meet control totals.
//
// [Calibration] adjusts all rows, to make estimates more precise and to agree with known figures
// (Deville and Särndal 1992). [Response] adjusts the respondents alone, and reads each factor as 1 over
// a probability of responding (Kott 2022). Each turns its settings into a [calibrate.Problem], and the
// mathematics is in that package.
package calibration

import (
	"context"
	"fmt"
	"slices"

	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/calibrate"
	"svypipe/stages/internal/terms"
	"svypipe/stages/internal/within"
)

// Calibration is the stage type `calibration`.
var Calibration = stage.Plugin{
	Type: "calibration",
	Help: "Adjusts the weights so that they meet known totals. " +
		"Post-stratification, raking, the ratio estimator and the regression estimator are all cases of it.",
	New: func() stage.Settings { return &settings{} },
}

type settings struct {
	Controls        []calibrate.Control      `key:"controls" required:"true" help:"The totals to meet. None is implied, and redundant ones have to agree."`
	Within          []stage.Expr             `key:"within" help:"Columns, such as the quarter or the country, whose groups are each fitted on their own. A control's table, frame or stage is matched on those of them that it has."`
	Method          stage.Setting[string]    `key:"method" default:"linear" enum:"linear,raking,logit,empirical_likelihood" help:"The shape of the factor. All but linear keep it positive, and logit needs bounds."`
	Bounds          []stage.Setting[float64] `key:"bounds" help:"The smallest and the largest factor."`
	WeightBounds    []stage.Expr             `key:"weight_bounds" help:"The smallest and the largest weight: for example [1, 5 * median(weight)]. Either may be an expression."`
	Scale           stage.Expr               `key:"scale" help:"How freely each row's weight moves (q). With 1 / x and a control on the sum of x alone, it gives the ratio estimator."`
	SameWithin      []stage.Expr             `key:"same_within" help:"Columns, such as the household, within which all rows get one factor."`
	NegativeWeights stage.Setting[string]    `key:"negative_weights" default:"fail" enum:"fail,allow" help:"Whether the linear method may make a weight negative."`
	Tolerance       stage.Setting[float64]   `key:"tolerance" default:"1e-10" min:"1e-14" max:"0.1" help:"The largest gap to a target that is accepted, relative to the target's size."`
	MaxIterations   stage.Setting[int]       `key:"max_iterations" default:"200" min:"1" max:"100000" help:"The most Newton iterations to try."`
}

func (s *settings) ReadsWhole() []stage.Ref { return calibrate.ReadsWhole(s.Controls) }

func (s *settings) Check(c *stage.Check) {
	c.ChangesWeights()
	method := calibrate.Method(s.Method.Value)
	calibrate.CheckControls(c, s.Controls, false)
	calibrate.CheckWithin(c, s.Within, s.Controls)
	calibrate.CheckBounds(c, "bounds", s.Bounds, method)
	calibrate.CheckWeightBounds(c, s.WeightBounds)
	c.Number(s.Scale)
	c.Levels(s.SameWithin...)
	if method == calibrate.Logit && s.Bounds == nil && s.WeightBounds == nil {
		c.Errorf(s.Method.At, "the logit method needs `bounds`, such as [0.5, 2]")
	}
	if method != calibrate.Linear {
		c.Inapplicable(s.NegativeWeights.At, "negative_weights",
			"to the "+s.Method.Value+" method, whose factors are never negative")
	}
}

func (s *settings) Fit(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	return within.Fit(ctx, r, s.Within, calibrate.Order(s.Controls), func(group within.Group) (*stage.Output, error) {
		return s.fit(ctx, group.Run, calibrate.InGroup(s.Controls, group))
	})
}

func (s *settings) fit(ctx context.Context, r *stage.Run, controls []calibrate.Control) (*stage.Output, error) {
	if controls == nil { // this is the first group, and all controls have `previous`
		return r.Reweight(r.From.Weight), nil
	}
	p, err := s.problem(r, controls)
	if err != nil {
		return nil, err
	}
	result, err := p.Solve(ctx)
	if err != nil {
		return nil, err
	}
	if rows := result.Negative(); rows != "" && s.NegativeWeights.Value == "fail" {
		lowest := problem.Number(slices.Min(result.Weight.Values()))
		return nil, fmt.Errorf("it makes the weight negative in %s, down to %s; "+
			"use `method: raking` or `bounds`, or accept that with `negative_weights: allow`", rows, lowest)
	}
	out := result.Output()
	warnOfPooledPeriods(r, out)
	return out, nil
}

func (s *settings) problem(r *stage.Run, controls []calibrate.Control) (*calibrate.Problem, error) {
	margins, err := calibrate.NewMargins(r, controls, r.From.Active())
	if err != nil {
		return nil, err
	}
	weightBounds, err := calibrate.WeightBounds(r, s.WeightBounds)
	if err != nil {
		return nil, err
	}
	var groups *terms.Groups
	if len(s.SameWithin) > 0 {
		groups, err = terms.Group(r, s.SameWithin, margins.Rows)
		if err != nil {
			return nil, err
		}
	}
	scale, err := s.scale(r, margins.Rows, groups)
	if err != nil {
		return nil, err
	}
	return &calibrate.Problem{
		Run:           r,
		Margins:       margins,
		Weight:        r.From.Weight,
		Method:        calibrate.Method(s.Method.Value),
		Bounds:        calibrate.FactorBounds("bounds", s.Bounds),
		WeightBounds:  weightBounds,
		Scale:         scale,
		SameWithin:    groups,
		Tolerance:     s.Tolerance.Value,
		MaxIterations: s.MaxIterations.Value,

		OffersTolerance: true,
	}, nil
}

// scale evaluates q, and returns nil if it is not given. Rows that share a factor F(q x'λ) have to share q.
func (s *settings) scale(r *stage.Run, rows []bool, groups *terms.Groups) (*live.Var, error) {
	if !s.Scale.Given() {
		return nil, nil
	}
	scale, err := r.Number(s.Scale, rows)
	if err != nil {
		return nil, err
	}
	q := scale.Values()
	if bad := r.From.Rows(func(row int) bool { return rows[row] && q[row] < 0 }); bad != "" {
		return nil, problem.At(s.Scale.At, "`scale` is negative in %s; it has to be 0 or more", bad)
	}
	if groups == nil {
		return scale, nil
	}
	shared := make([]float64, groups.Count)
	for row, group := range groups.Index {
		if group >= 0 {
			shared[group] = q[row]
		}
	}
	differs := func(row int) bool { return rows[row] && q[row] != shared[groups.Index[row]] }
	if bad := r.From.Rows(differs); bad != "" {
		return nil, problem.At(s.Scale.At, "`scale` differs from the rest of the `same_within` group in %s, "+
			"so the group could not share a factor", bad)
	}
	return scale, nil
}
