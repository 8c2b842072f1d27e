package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/stages/internal/solve"
)

// diagnose explains a failure by solving variants of the problem: with more iterations, wider bounds,
// fewer controls or another method. So whatever it advises has worked.
func (p Problem) diagnose(ctx context.Context, err error) error {
	var failure *solve.Failure
	var contradiction *outOfBounds
	switch {
	case errors.As(err, &failure):
		return p.diagnoseFailure(ctx, failure)
	case errors.As(err, &contradiction):
		if advice := p.tightest(ctx); advice != "" {
			return fmt.Errorf("no weights stay within %s; %w. %s", p.ranges(), err, advice)
		}
		return fmt.Errorf("%w; check %s", err, p.ranges())
	}
	return err
}

func (p Problem) diagnoseFailure(ctx context.Context, failure *solve.Failure) error {
	if failure.Iterations == p.MaxIterations {
		patient := p
		patient.MaxIterations = max(5*p.MaxIterations, solve.DefaultMaxIterations)
		if result, err := patient.solve(p.Margins.list); err == nil {
			return fmt.Errorf("the targets are not met after %s; furthest off: %s. "+
				"Raise `max_iterations` to %d or more",
				problem.Count(failure.Iterations, "iteration"), failure.Misses(), result.solution.Iterations)
		}
	}
	if tolerance := p.looser(ctx); tolerance > 0 {
		return fmt.Errorf("no weights meet %s. The targets disagree only as rounded figures do; correct them, "+
			"or set `tolerance: %g`", p.conflict(ctx, failure), tolerance)
	}
	if advice := p.tightest(ctx); advice != "" {
		return fmt.Errorf("no weights stay within %s and meet %s. %s", p.ranges(), p.conflict(ctx, failure), advice)
	}
	return fmt.Errorf("no weights meet %s. %s", p.widened(bothSides, widest).conflict(ctx, failure), p.cause(ctx))
}

// roundingGap is the largest relative gap between targets that is put down to their rounding.
const roundingGap = 0.01

// looser returns the least power of ten as a tolerance that reconciles redundant controls, or 0 if none does.
// Bounds that are a little too tight have a better cure, so the problem has to fail without them too.
func (p Problem) looser(ctx context.Context) float64 {
	free := p
	free.Method = Linear
	free.Bounds, free.WeightBounds = nil, nil
	if !p.OffersTolerance || free.works(ctx) {
		return 0
	}
	least := 0.0
	for exponent := math.Round(math.Log10(roundingGap)); exponent > math.Log10(p.Tolerance); exponent-- {
		loose := p
		loose.Tolerance = math.Pow10(int(exponent))
		if !loose.works(ctx) {
			break
		}
		least = loose.Tolerance
	}
	return least
}

// works reports whether the problem has a solution.
func (p Problem) works(ctx context.Context) bool {
	if ctx.Err() != nil {
		return false
	}
	_, err := p.solve(p.Margins.list)
	return err == nil
}

// hastened returns the problem with a solver that gives up early, where [solve.Equation.Hasty] can be trusted.
// That takes weights and scales that are not negative, and instruments that are the controls. The controls' means
// will do in so many groups that the differences average out, and with fewer a patient solver is quick enough.
func (p Problem) hastened() Problem {
	hasNegative := func(v *live.Var) bool {
		return v != nil && slices.ContainsFunc(v.Values(), func(x float64) bool { return x < 0 })
	}
	const manyGroups = 2000
	likeControls := p.Model == nil && (p.SameWithin == nil || p.SameWithin.Count >= manyGroups)
	p.hasty = likeControls && !hasNegative(p.Weight) && !hasNegative(p.Scale)
	return p
}

// conflict names controls that cannot be met together, though they can without any one of them, and says
// how far off they stay. failure is that of all controls. Each is dropped in turn, and stays out if the rest
// still fail. A response model needs all its controls, so none is dropped there.
func (p Problem) conflict(ctx context.Context, failure *solve.Failure) string {
	all := p.Margins.list
	set, hasty := all, p.hastened()
	for i := len(set) - 1; i >= 0; i-- {
		if len(set) == 1 || p.Model != nil || ctx.Err() != nil {
			break
		}
		rest := slices.Delete(slices.Clone(set), i, i+1)
		if _, err := hasty.solve(rest); errors.As(err, new(*solve.Failure)) {
			set = rest
		}
	}
	if len(set) < len(all) { // only a patient solver tells how near they can come
		if _, err := p.solve(set); !errors.As(err, &failure) {
			set = all
		}
	}
	return nameControls(set) + "; furthest off: " + failure.Misses()
}

func nameControls(margins []*margin) string {
	names := make([]string, len(margins))
	for i, m := range margins {
		names[i] = m.Name()
	}
	if len(names) == 1 {
		return "control " + names[0]
	}
	return "controls " + problem.Few(names) + " together"
}

// cause gives the likely reason why there are no weights, whatever the bounds.
// It allows first any positive factor, then any factor at all, and then one for every row.
func (p Problem) cause(ctx context.Context) string {
	positive := p
	positive.Bounds, positive.WeightBounds = nil, nil
	positive.Method = Raking
	if p.Method != Raking && positive.works(ctx) {
		if p.Method == Logistic {
			return "A logistic factor is at least 1, and some respondents already weigh more than their target " +
				"allows; `method: raking` meets these controls"
		}
		return "`method: raking` without bounds meets these controls"
	}
	signed := positive
	signed.Method = Linear
	unscaled := signed
	unscaled.Scale = nil
	switch {
	case signed.works(ctx):
		return "Only negative weights would: the sample lacks some combination of levels that the targets need, " +
			"or a target lies outside its range. Check the targets' units, merge levels, or give a control a `penalty`"
	case p.Scale != nil && unscaled.works(ctx):
		return "The rows that would have to move have a `scale` of 0"
	case len(p.Margins.list) == 1 && p.Model == nil && p.SameWithin == nil:
		return "The sum is 0 for every row that counts, so no weight can move it; check the expression"
	case p.Model != nil:
		return "The controls may say too little about the model's terms; choose controls that predict them"
	case p.SameWithin != nil:
		return "With `same_within`, the groups' totals may not vary enough to meet them; " +
			"remove a control, or give it a `penalty`"
	}
	return "On this sample the other controls already fix that total, at another value; " +
		"correct the targets, or remove one control"
}

// ranges writes the bounds as a spec would.
func (p Problem) ranges() string {
	var given []string
	for _, r := range []*Range{p.Bounds, p.WeightBounds} {
		if r != nil {
			given = append(given, r.String())
		}
	}
	return strings.Join(given, " and ")
}
