package live

import (
	"context"
	"math"

	"svypipe/internal/kernel"
)

// OwnSlopes holds the derivatives of some estimates by some columns, for reading each row's derivative of the one
// estimate that it belongs to. Unlike a [Gradient], it never spreads sums by group over the rows.
type OwnSlopes struct{ gradients []*Gradient }

// OwnSlopes is [Tape.PullBack] for that use. The wanted columns have the same rows, and their derivatives are added up.
func (t *Tape) OwnSlopes(ctx context.Context, estimates int, wanted []*Var, seed func(outputs []*Gradient)) (
	OwnSlopes, error,
) {
	gradients := newGradients(len(wanted), estimates)
	for _, g := range gradients {
		g.keepsLayers = true
	}
	return OwnSlopes{gradients}, t.Linear().pullBack(ctx, estimates, wanted, gradients, seed)
}

// Read sets each z[k] to row k's derivative of estimate first + own[k], where own[k] is below width.
// Where own[k] is -1, z[k] may be anything.
func (s OwnSlopes) Read(z []float64, own []int32, first, width int) {
	clear(z)
	for _, g := range s.gradients {
		for _, p := range g.parts {
			p.addOwn(z, p.follow(own), first, width)
		}
		for _, l := range g.layers {
			if l.offset < first+width && l.offset+l.width > first {
				l.addOwn(z, own, int32(first-l.offset))
			}
		}
	}
}

// addOwn adds the part's share of [OwnSlopes.Read] to z. own has an element for each of the part's rows.
func (p part) addOwn(z []float64, own []int32, first, width int) {
	sparse := p.b == nil
	for _, t := range p.x.Terms {
		if sparse && (t.Offset >= first+width || t.Offset+t.Width <= first) {
			continue // it reaches none of these estimates
		}
		for i, number := range own {
			estimate := first + int(number)
			column := t.column(i)
			if number < 0 || column < 0 || sparse && column != estimate {
				continue
			}
			value := orOne(p.scale, i) * orOne(t.Value, i)
			if !sparse {
				value *= p.b.Row(column)[estimate]
			}
			if p.to != nil {
				z[p.to[i]] += value
			} else {
				z[i] += value
			}
		}
	}
}

// addOwn is [layer.values] for the rows whose group has the layer's estimate number own[k] + shift.
func (l layer) addOwn(z []float64, own []int32, shift int32) {
	type owned struct {
		by          int32
		coefficient float64
	}
	groups := make([]owned, 1+len(l.estimate))
	groups[0].by = math.MinInt32 // the rows of group -1 belong to no estimate
	z, own = z[:len(l.group)], own[:len(l.group)]
	for i, slope := range l.slopes {
		for j, estimate := range l.estimate {
			groups[1+j] = owned{by: estimate - shift, coefficient: l.coefficients[i][j]}
		}
		for row, j := range l.group {
			group := groups[1+j]
			z[row] += kernel.If(group.by == own[row], group.coefficient*orOne(slope, row))
		}
	}
}
