package live

import (
	"fmt"
	"slices"
)

// Solution holds the parameters of every step of one replicate. It is small, so it can be kept
// to regenerate the replicate's weights without solving again.
type Solution struct{ params map[*node][]float64 }

// Replay runs a tape at other values of its sources. It reuses its memory from one run to the
// next, so each goroutine needs its own.
type Replay struct {
	tape *Tape
	// buffers is the memory of each column that a step makes.
	buffers map[*Var]*buffer
	// changed has the values of the columns that this run has reached.
	changed map[*Var][]float64
}

// NewReplay returns a replay of the tape.
func (t *Tape) NewReplay() *Replay {
	return &Replay{tape: t, buffers: t.shareBuffers(), changed: map[*Var][]float64{}}
}

// Change gives a source other values. Sources without one keep their full-sample values.
type Change struct {
	Source *Var
	Values []float64
}

// Solve solves every step that the changes reach.
func (r *Replay) Solve(changes []Change) (Solution, error) {
	solution := Solution{params: map[*node][]float64{}}
	return solution, r.run(changes, solution, true)
}

// Outputs returns the tape's outputs under the changes; they are valid until the next run.
// Steps take their parameters from known, which may be empty or come from a tape that shares some
// steps, and are solved where it has none.
func (r *Replay) Outputs(changes []Change, known Solution) ([][]float64, error) {
	if err := r.run(changes, known, false); err != nil {
		return nil, err
	}
	return r.values(r.tape.outputs), nil
}

// run redoes the steps that the changes reach. With solving, it keeps their parameters in solution.
func (r *Replay) run(changes []Change, solution Solution, solving bool) error {
	clear(r.changed)
	for _, change := range changes {
		r.changed[change.Source] = change.Values
	}
	for i, n := range r.tape.nodes {
		if !slices.ContainsFunc(n.in, func(v *Var) bool { return r.changed[v] != nil }) {
			continue
		}
		in := r.values(n.in)
		if _, isAlias := n.step.(aliasing); isAlias {
			r.changed[n.out[0]] = in[0]
			continue
		}
		params, known := solution.params[n.node]
		if !known {
			solved, err := n.step.Solve(in, nonNil(n.at.Params))
			if err != nil && n.piece != "" {
				return fmt.Errorf("redoing stage %s within %s: %w", n.stage, n.piece, err)
			}
			if err != nil {
				return fmt.Errorf("redoing stage %s: %w", n.stage, err)
			}
			params = solved
		}
		if solving {
			solution.params[n.node] = params
			if i == len(r.tape.nodes)-1 {
				break // nothing reads the last step's outputs
			}
		}
		n.step.Apply(params, in, r.outputsOf(n.node))
	}
	return nil
}

// outputsOf returns the memory for a step's outputs, and marks them as changed.
func (r *Replay) outputsOf(n *node) [][]float64 {
	outputs := make([][]float64, len(n.out))
	for i, v := range n.out {
		if n.sparing && !r.tape.used[v] {
			continue
		}
		outputs[i] = r.buffers[v].lendTo(v)
		r.changed[v] = outputs[i]
	}
	return outputs
}

// values returns what some columns hold in this run.
func (r *Replay) values(vars []*Var) [][]float64 {
	values := Values(vars)
	for i, v := range vars {
		if changed := r.changed[v]; changed != nil {
			values[i] = changed
		}
	}
	return values
}

// nonNil lets a step without parameters tell a replicate from the full sample.
func nonNil(params []float64) []float64 {
	if params == nil {
		return []float64{}
	}
	return params
}
