package live

import "slices"

// buffer is the memory that some columns of one length use by turns in a replay.
type buffer struct {
	values []float64
	holder *Var
}

// lendTo returns the memory for a column. No step ever sees another column's values in it.
func (b *buffer) lendTo(v *Var) []float64 {
	if b.values == nil {
		b.values = make([]float64, len(v.values))
	} else if b.holder != v {
		clear(b.values)
	}
	b.holder = v
	return b.values
}

// shareBuffers gives each step's outputs a buffer, which passes to another column once the last step has read them.
// So a replay of a long chain needs the memory of a few columns, as that of a short one does.
func (t *Tape) shareBuffers() map[*Var]*buffer {
	lastRead := t.lastReads()
	buffers := map[*Var]*buffer{}
	spare := map[int][]*buffer{} // by length
	doneAfter := make([][]*Var, len(t.nodes)+1)
	for i, n := range t.nodes {
		if _, isAlias := n.step.(aliasing); !isAlias {
			for _, v := range n.out {
				buffers[v] = &buffer{}
				if free := spare[len(v.values)]; len(free) > 0 {
					buffers[v], spare[len(v.values)] = free[len(free)-1], free[:len(free)-1]
				}
				last := max(i, lastRead[v])
				doneAfter[last] = append(doneAfter[last], v)
			}
		}
		for _, v := range doneAfter[i] {
			spare[len(v.values)] = append(spare[len(v.values)], buffers[v])
		}
	}
	return buffers
}

// lastReads gives each column the place of the last step that reads it, or reads an alias of it.
// The tape's outputs are read after all steps.
func (t *Tape) lastReads() map[*Var]int {
	lastRead := map[*Var]int{}
	for _, v := range t.outputs {
		lastRead[v] = len(t.nodes)
	}
	for i, n := range slices.Backward(t.nodes) {
		last := i
		if _, isAlias := n.step.(aliasing); isAlias {
			last = max(i, lastRead[n.out[0]])
		}
		for _, v := range n.in {
			lastRead[v] = max(lastRead[v], last)
		}
	}
	return lastRead
}
