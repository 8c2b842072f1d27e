package live

import "svypipe/internal/kernel"

// AroundJumps returns the linear tape, with a pull-back that goes on past a step without a derivative. It calls
// reached with each estimate that depends on such a step, and whose gradients therefore lack a part.
//
// Deprecated: only svypipe itself needs this.
func (t *Tape) AroundJumps(reached func(estimate int)) *Tape {
	around := *t.Linear()
	around.reachedJump = reached
	return &around
}

// noteJump reports the estimates that have a gradient by some output of a step.
func (t *Tape) noteJump(outputs []*Var, gradients []*Gradient) {
	for i, g := range gradients {
		if len(g.parts) == 0 {
			continue
		}
		everyRow := Squares{Coefficient: kernel.Ones(len(outputs[i].values))}
		for estimate, size := range g.SumSquares(everyRow) {
			if size != 0 {
				t.reachedJump(estimate)
			}
		}
	}
}
