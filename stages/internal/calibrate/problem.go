package calibrate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/leverage"
	"svypipe/stages/internal/solve"
	"svypipe/stages/internal/terms"
)

// Problem asks for weights w_k = v_k F(q_k x_k'λ) whose totals Σ w_k c_k meet the targets.
type Problem struct {
	Run     *stage.Run
	Margins *Margins
	// Weight is v.
	Weight *live.Var
	Method Method

	// The rest is optional. Bounds limit F, and WeightBounds limit w.
	Bounds, WeightBounds *Range
	// Scale is q.
	Scale *live.Var
	// x is Model if that is set, the controls' means within SameWithin if that is, and else the controls.
	Model      *solve.Columns
	SameWithin *terms.Groups
	// Project allows more controls than the model has terms.
	Project       bool
	Tolerance     float64
	MaxIterations int
	// OffersTolerance says that the stage has the key `tolerance`, so that a refusal may advise it.
	OffersTolerance bool

	// hasty is set for a variant of which a diagnosis asks only whether it has a solution.
	hasty bool
}

// Result is a solved problem.
type Result struct {
	// Weight is w.
	Weight *live.Var

	problem Problem
	// controls is c and target is T, for every level of every margin.
	controls *solve.Columns
	target   *live.Var
	// approximate marks the controls that are met only in part, through a penalty or a projection.
	approximate []bool
	// solved marks the controls that enter the equation. They imply the others.
	solved      []bool
	instruments *solve.Columns
	solution    *solve.Solution
}

// Solve finds the weights, or says why there are none and what would work.
func (p Problem) Solve(ctx context.Context) (*Result, error) {
	p.Tolerance = cmp.Or(p.Tolerance, solve.DefaultTolerance)
	if err := p.Margins.checkPopulations(p.Tolerance); err != nil {
		return nil, err
	}
	result, err := p.solve(p.Margins.list)
	if err != nil {
		return nil, p.diagnose(ctx, err)
	}
	result.warnOfChanceAgreement(ctx)
	result.warnOfFreeSize()
	return result, nil
}

// solve meets the given margins, which a diagnosis makes fewer than all.
func (p Problem) solve(margins []*margin) (*Result, error) {
	mark := &leverage.Fit{Stage: p.Run.Name, Units: p.Run.From.Units}
	p.Weight = mark.Mark(p.Weight)
	bounds, err := p.interval()
	if err != nil {
		return nil, err
	}
	result := &Result{problem: p}
	e, err := result.equation(margins)
	if err != nil {
		return nil, err
	}
	e.Function, e.Data = p.factor(bounds)
	result.solution, err = e.Solve(p.Run.Name)
	if err != nil {
		return nil, err
	}
	mark.Solution = result.solution
	result.instruments = e.X
	result.Weight = e.X.Map(p.Run.Name, result.solution.Params, p.Weight, e.Function, e.Data...)
	return result, result.checkImplied(margins)
}

// factor returns F(q u) within some bounds, and the columns that it reads.
func (p Problem) factor(bounds interval) (solve.Function, []*live.Var) {
	f := p.Method.function(bounds)
	if p.Scale == nil {
		return f, bounds.byRow
	}
	return scaled(f), append([]*live.Var{p.Scale}, bounds.byRow...)
}

// equation sets up Σ v F c + λ/penalty = T, all but its function. It leaves out the controls that others imply,
// since with them λ would not be unique.
func (r *Result) equation(margins []*margin) (*solve.Equation, error) {
	p := r.problem
	ridge := r.stack(margins)
	if err := r.chooseSolved(); err != nil {
		return nil, err
	}
	e := &solve.Equation{
		C:             r.controls.Keep(r.solved),
		Weight:        p.Weight,
		Target:        solve.Select(p.Run.Name, r.target, r.solved),
		Size:          r.typicalFactor(),
		Tolerance:     p.Tolerance,
		MaxIterations: p.MaxIterations,
		Hasty:         p.hasty,
	}
	if slices.Contains(r.approximate, true) {
		e.Ridge = solve.Select(p.Run.Name, live.Fixed(ridge), r.solved).Values()
	}
	switch {
	case p.SameWithin != nil:
		e.X = groupMeans(p.Run.Name, e.C, p.SameWithin)
	case p.Model != nil:
		e.X = p.Model.On(p.Margins.Rows)
		return e, r.identify(e)
	default:
		e.X = e.C
	}
	return e, nil
}

// stack sets the margins side by side as c and T. It returns 1/penalty for each column, or 0 for an exact control.
func (r *Result) stack(margins []*margin) (ridge []float64) {
	var columns []solve.Term
	var targets []*live.Var
	for _, m := range margins {
		columns = append(columns, m.terms...)
		targets = append(targets, m.target)
		inverse := 0.0
		if m.Penalty.Given() {
			inverse = 1 / m.Penalty.Value
		}
		for range m.columns {
			ridge = append(ridge, inverse)
			r.approximate = append(r.approximate, inverse != 0)
		}
	}
	r.target = live.Stack(r.problem.Run.Name, targets...)
	r.controls = solve.NewColumns(r.problem.Margins.Rows, columns...)
	return ridge
}

// chooseSolved marks the controls with a penalty, and enough of the exact ones to imply them all.
func (r *Result) chooseSolved() error {
	exact := make([]bool, len(r.approximate))
	for j, approximate := range r.approximate {
		exact[j] = !approximate
	}
	inBasis, err := r.controls.Keep(exact).Basis()
	if err != nil {
		return err
	}
	r.solved = slices.Clone(r.approximate)
	place := 0 // among the exact controls
	for j := range r.solved {
		if exact[j] {
			r.solved[j] = inBasis[place]
			place++
		}
	}
	return nil
}

// typicalFactor is the largest |T|/Σ|v c| if all targets are far below the incoming weights' scale, and else 1.
// The solver judges a gap against Σ|v c| times this, since against Σ|v c| alone it would look too small.
func (r *Result) typicalFactor() float64 {
	// The linear factor 1 + u has too few digits below this to meet the tolerance.
	const leastLinear = 1e-5
	target := r.target.Values()
	factor := 0.0
	for j, size := range r.controls.Sizes(r.problem.Weight.Values()) {
		if size > 0 {
			factor = max(factor, math.Abs(target[j])/size)
		}
	}
	switch {
	case factor == 0 || factor > 0.5:
		return 1
	case r.problem.Method == Linear:
		return max(factor, leastLinear)
	}
	return factor
}

// identify gives the equation as many controls as the response model has terms, or says why it cannot.
func (r *Result) identify(e *solve.Equation) error {
	controls, terms := len(e.C.Names), len(e.X.Names)
	switch {
	case controls < terms:
		return fmt.Errorf("the response model has %s (%s) but only %s to estimate them; "+
			"add controls, such as {} for the count, or remove terms",
			problem.Count(terms, "term"), problem.Few(e.X.Names), problem.Count(controls, "independent control"))
	case controls > terms && !r.problem.Project:
		return fmt.Errorf("there are %d independent controls but only %s in the model (%s), so not all can be met; "+
			"set `project: true`, or make the numbers equal",
			controls, problem.Count(terms, "term"), problem.Few(e.X.Names))
	case controls > terms:
		e.C, e.Target = project(r.problem.Run.Name, e.C, e.X, e.Target)
		r.approximate = allMarked(len(r.approximate))
	}
	return nil
}
