package live

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"sync"

	"svypipe/pipeline/internal/fitting"
)

// Tape is the lineage of some columns, in an order in which it can run.
type Tape struct {
	// isLinear says that the tape follows the linear form of each column that has one.
	isLinear bool
	linear   func() *Tape

	outputs []*Var
	nodes   []link
	sources []*Var
	// used marks the columns that a step reads, and the outputs.
	used map[*Var]bool
	// reachedJump is nil if a step without a derivative ends a pull-back.
	reachedJump func(estimate int)
	// scales has what a pull-back multiplies the gradient by some columns by.
	scales map[*Var][]float64
}

// link is a step on a tape, with its inputs in the form that the tape follows.
type link struct {
	*node
	in []*Var
}

// NewTape collects the steps and sources behind outputs. Their order depends on the lineage alone.
func NewTape(outputs ...*Var) *Tape {
	t := collect(outputs, false)
	t.linear = sync.OnceValue(func() *Tape { return collect(outputs, true) })
	return t
}

// collect walks the lineage depth first, so that each step follows those that it reads.
func collect(outputs []*Var, linear bool) *Tape {
	t := &Tape{isLinear: linear, used: map[*Var]bool{}}
	seen := map[*node]bool{}
	var visit func(v *Var) *Var
	visit = func(v *Var) *Var {
		v = v.form(linear)
		switch {
		case v.origin != nil && !t.used[v]:
			t.sources = append(t.sources, v)
		case v.node != nil && !seen[v.node]:
			seen[v.node] = true
			in := each(v.node.in, visit)
			t.nodes = append(t.nodes, link{v.node, in})
		}
		t.used[v] = true
		return v
	}
	t.outputs = each(outputs, visit)
	return t
}

// Linear returns the tape that follows the linear form of each column that has one. A jackknife replays that.
func (t *Tape) Linear() *Tape {
	if t.isLinear {
		return t
	}
	return t.linear()
}

// Scaled returns the linear tape, with a pull-back that multiplies the gradient by some columns, row by row.
//
// Deprecated: only svypipe itself needs this.
func (t *Tape) Scaled(scales map[*Var][]float64) *Tape {
	scaled := *t.Linear()
	scaled.scales = scales
	return &scaled
}

// Sources returns the columns at which the lineage begins.
func (t *Tape) Sources() []*Var { return t.sources }

// Find yields each of a tape's steps that is a Mark, in order, with its first output.
func Find[Mark any](t *Tape) iter.Seq2[Mark, *Var] {
	return func(yield func(Mark, *Var) bool) {
		for _, n := range t.nodes {
			if mark, ok := n.step.(Mark); ok && len(n.out) > 0 && !yield(mark, n.out[0]) {
				return
			}
		}
	}
}

// Width estimates the memory of a pull-back, in numbers for each estimate. Gradients by rows stay sparse.
// Those by a step's parameters are dense, and so are those by the targets that they meet.
//
// Deprecated: only svypipe itself needs this.
func (t *Tape) Width() (width int) {
	for _, n := range t.nodes {
		width += 2 * len(n.at.Params)
	}
	return width
}

// PullBack gives the derivatives of some estimates by the wanted columns, in their order. It follows linear forms.
// Each wanted column counts as a source, so nothing goes back through one.
// seed adds the estimates' derivatives by the tape's outputs to the gradients that it is given.
func (t *Tape) PullBack(ctx context.Context, estimates int, wanted []*Var, seed func(outputs []*Gradient)) (
	[]*Gradient, error,
) {
	gradients := newGradients(len(wanted), estimates)
	return gradients, t.Linear().pullBack(ctx, estimates, wanted, gradients, seed)
}

func newGradients(count, estimates int) []*Gradient {
	gradients := make([]*Gradient, count)
	for i := range gradients {
		gradients[i] = NewGradient(estimates)
	}
	return gradients
}

// pullBack fills in the gradient by each wanted column. One that is listed twice has the same gradient twice.
func (t *Tape) pullBack(
	ctx context.Context, estimates int, wanted []*Var, into []*Gradient, seed func(outputs []*Gradient),
) error {
	gradients := map[*Var]*Gradient{}
	isWanted := map[*Var]bool{}
	for i, v := range wanted {
		v = v.form(true)
		into[i] = cmp.Or(gradients[v], into[i])
		gradients[v] = into[i]
		isWanted[v] = true
	}
	of := func(vars []*Var) []*Gradient {
		found := make([]*Gradient, len(vars))
		for i, v := range vars {
			found[i] = gradients[v]
		}
		return found
	}
	// Forwards: only the steps that depend on a wanted column have gradients.
	var path []link
	for _, n := range t.above(isWanted) {
		if !slices.ContainsFunc(n.in, func(v *Var) bool { return gradients[v] != nil }) {
			continue
		}
		path = append(path, n)
		for _, v := range n.out {
			if !isWanted[v] {
				gradients[v] = NewGradient(estimates)
			}
		}
	}
	seed(of(t.outputs))
	// Backwards: a step comes after all that read it, so its outputs' gradients are complete.
	kept := keptDerivatives(path)
	for _, n := range slices.Backward(path) {
		if err := ctx.Err(); err != nil {
			return err
		}
		pullBack, err := n.linearize(kept[n.node])
		if err != nil && t.reachedJump != nil {
			t.noteJump(n.out, of(n.out))
			continue
		}
		if err != nil && n.stage == fitting.Stage(ctx) {
			return fmt.Errorf("under linearization, %w", err)
		}
		if err != nil {
			return fmt.Errorf("linearizing stage %s: %w", n.stage, err)
		}
		out := of(n.out)
		for i, v := range n.out {
			if !isWanted[v] {
				out[i].fold(len(v.values))
			}
			if scale := t.scales[v]; scale != nil {
				out[i] = NewGradient(estimates)
				out[i].Add(gradients[v], scale)
			}
			if isWanted[v] {
				out[i] = NewGradient(estimates) // it counts as a source
			} else {
				delete(gradients, v) // its memory can go
			}
		}
		if slices.ContainsFunc(out, func(g *Gradient) bool { return len(g.parts) > 0 }) {
			pullBack(out, of(n.in))
		}
	}
	return nil
}

// keptDerivatives marks the steps whose derivatives are kept for the next pull-back. Each takes a few columns of
// memory, so of the steps that lie far behind the estimates none is. They cost less to prepare than to go through.
func keptDerivatives(path []link) map[*node]bool {
	const nearSteps = 24
	// behind has the most steps on a way from each column to the estimates.
	behind := map[*Var]int{}
	kept := map[*node]bool{}
	for _, n := range slices.Backward(path) {
		steps := 0
		for _, v := range n.out {
			steps = max(steps, behind[v])
		}
		kept[n.node] = steps < nearSteps
		for _, v := range n.in {
			behind[v] = max(behind[v], steps+1)
		}
	}
	return kept
}

// above returns the steps that the outputs depend on by a way that passes none of the marked columns,
// and none that is [Held].
func (t *Tape) above(stops map[*Var]bool) []link {
	needed := map[*node]bool{}
	need := func(vars []*Var) {
		for _, v := range vars {
			if !stops[v] {
				needed[v.node] = true
			}
		}
	}
	need(t.outputs)
	var nodes []link
	for _, n := range slices.Backward(t.nodes) {
		if _, isHeld := n.step.(heldStep); needed[n.node] && !isHeld {
			nodes = append(nodes, n)
			need(n.in)
		}
	}
	slices.Reverse(nodes)
	return nodes
}
