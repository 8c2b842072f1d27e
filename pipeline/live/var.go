// Package live records how weights, imputed values and estimates depend on the sample.
//
// Give each sampled row a multiplier, equal to 1, on its design weight. A column that would change
// with the multipliers is live. Stages make live columns, each a [Var], through [Step] values, and the steps
// behind a column form its lineage. A [Tape] lists them in order. Replication runs a tape again at other
// multipliers, in a [Replay]. Linearization runs it backwards, and carries a [Gradient] from an estimate
// to the multipliers.
//
// A column need not have a value for each unit. Parameters and estimates are short columns, or vectors.
//
// Something that jumps, such as a quantile, has a second lineage for derivatives and jackknives to follow: its
// linear form. [WithLinear] gives one, and [Classify] gives one to a condition on an estimate.
//
// # Files
//
//   - Lineages: var.go records steps, tape.go orders them and pulls gradients back, and replay.go runs replicates
//     in the memory of buffers.go.
//   - Common steps: rowwise.go, vectors.go, merge.go, alias.go and perunit.go.
//   - Jumps: linear.go has the linear form. estimated.go marks the columns that hold estimates, and threshold.go
//     the conditions on them. heaps.go marks those among ties. stepwise.go serves values that lie on a few points.
//   - Building gradients: gradient.go, of the sparse matrix.go and the dense block.go. by_group.go pulls sums back
//     to rows, listed.go keeps the gradient by a vector sparse, and fold.go keeps that of a long chain short.
//   - Reading gradients: project.go and twins.go give those by parameters. squares.go, moments.go and strips.go
//     give variances from the units' totals of sums.go, and own_slopes.go serves design effects. entries.go has the
//     loops that they share.
package live

import (
	"slices"
	"sync"

	"svypipe/internal/work"
)

// Var is a column of numbers with its lineage. It is immutable.
type Var struct {
	values []float64
	node   *node
	origin Origin
	// forms is set, in place of node, if the column has a linear form.
	forms *forms
	// edged is set if the column changes where rows cross an estimated threshold.
	edged *edged
	// estimated is set if the column is a function of estimates that each row looks up.
	estimated *estimated
	// stepwise is nil unless jumps read another lineage.
	stepwise func() *Var
	// copies is the multiplier that was divided out of a weight behind this column, if any.
	copies *Var
}

// Origin says what a source of randomness stands for, such as the multipliers of one design.
type Origin interface{ OriginStage() string }

// Fixed returns a column that does not depend on the sample.
func Fixed(values []float64) *Var { return &Var{values: values} }

// Source returns a column at which lineages begin.
func Source(values []float64, origin Origin) *Var { return &Var{values: values, origin: origin} }

// Values returns the full-sample values, which the caller must not change.
func (v *Var) Values() []float64 { return v.values }

// Live reports whether the column depends on a source.
func (v *Var) Live() bool { return v.node != nil || v.origin != nil || v.forms != nil }

// Origin returns what a source stands for, and nil for any other column.
func (v *Var) Origin() Origin { return v.origin }

// Values returns each column's full-sample values.
func Values(vars []*Var) [][]float64 {
	values := make([][]float64, len(vars))
	for i, v := range vars {
		values[i] = v.values
	}
	return values
}

// Step is a stage whose decisions are made. What remains is a smooth function from input columns to
// output columns. Replicates call Solve and Apply from several goroutines at once.
// No method may change its inputs, or keep those of a replicate.
type Step interface {
	// Solve finds the step's parameters. full is nil on the full sample, which is solved first.
	// In a replicate it holds the full sample's parameters, as a starting point.
	Solve(in [][]float64, full []float64) (params []float64, err error)
	// Apply sets every element of every output.
	Apply(params []float64, in, out [][]float64)
	// Linearize prepares the derivative at the full sample, or says why there is none.
	// A long chain does not keep it, and asks again for each pull-back.
	Linearize(at Point) (PullBack, error)
}

// Point is a step's parameters, inputs and outputs on the full sample.
type Point struct {
	Params  []float64
	In, Out [][]float64
}

// PullBack adds to the inputs' gradients what the outputs' gradients imply, the change in the
// parameters included. The gradient of a fixed input is nil, and ignores whatever is added to it.
type PullBack func(out, in []*Gradient)

// node is a step in a lineage.
type node struct {
	stage   string
	step    Step
	in, out []*Var
	at      Point
	// pullBack is nil unless the derivative has been prepared and kept. lock guards it.
	pullBack PullBack
	lock     sync.Mutex
	// sparing says that Apply passes over an output that is nil.
	sparing bool
	// piece is set if the step is for one [Piece] of the stage's rows.
	piece string
}

// linearize prepares the step's derivative, unless that was kept from an earlier call.
func (n *node) linearize(keep bool) (PullBack, error) {
	n.lock.Lock()
	defer n.lock.Unlock()
	if n.pullBack != nil {
		return n.pullBack, nil
	}
	pullBack, err := n.step.Linearize(n.at)
	if keep && err == nil {
		n.pullBack = pullBack
	}
	return pullBack, err
}

// Fit is a step's result on the full sample.
type Fit struct {
	Params []float64
	Out    []*Var
}

// Record solves and applies step on the full sample, and adds it to the lineage of its outputs.
// Each of the outputs has the given number of rows. stage names the step in errors.
func Record(stage string, step Step, rows, outputs int, in ...*Var) (Fit, error) {
	at := Point{In: Values(in), Out: make([][]float64, outputs)}
	params, err := step.Solve(at.In, nil)
	if err != nil {
		return Fit{}, err
	}
	at.Params = params
	if _, isAlias := step.(aliasing); isAlias {
		at.Out[0] = at.In[0]
	} else {
		work.Need(rows*outputs, "")
		for i := range at.Out {
			at.Out[i] = make([]float64, rows)
		}
		step.Apply(at.Params, at.In, at.Out)
	}

	var made *node
	if slices.ContainsFunc(in, (*Var).Live) {
		made = &node{stage: stage, step: step, in: in, at: at}
	}
	out := make([]*Var, outputs)
	for i := range out {
		out[i] = &Var{values: at.Out[i], node: made}
	}
	if made != nil {
		made.out = out
	}
	return Fit{Params: at.Params, Out: out}, nil
}

// Beside adds an output, with the given full-sample values, to the step that made v. So a step can do in one pass
// what is asked of it bit by bit. Only the goroutine that recorded the step may call it, before any tape runs over it.
// From then on a replay hands Apply nil for each output that it has no use for.
func (v *Var) Beside(values []float64) *Var {
	sibling := &Var{values: values, node: v.node}
	if v.node != nil {
		v.node.out = append(v.node.out, sibling)
		v.node.sparing = true
	}
	return sibling
}

// Function gives a step without parameters its Solve.
type Function struct{}

// Solve finds nothing, and cannot fail.
func (Function) Solve([][]float64, []float64) ([]float64, error) { return nil, nil }

// Apply records a step whose Solve cannot fail, and returns its one output, which has the given number of rows.
func Apply(stage string, step Step, rows int, in ...*Var) *Var {
	fit, err := Record(stage, step, rows, 1, in...)
	if err != nil {
		panic(err) // the caller's own fault, which the engine reports as an internal error
	}
	return fit.Out[0]
}
