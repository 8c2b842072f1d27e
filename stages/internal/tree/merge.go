package tree

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"
)

// merge is Kass's merging. It joins the two cells that differ least for as long as they do not
// differ significantly, and joins a cell that is too small to the one most like it. Ordered levels
// join only their neighbours.
//
// The merging picked the most unlike cells that it could, so the test of what is left is too eager.
// Bonferroni's adjustment multiplies its p-value by the number of ways to make that many cells.
func (g *grower) merge(p *predictor, cells []*cell) split {
	levels := len(cells)
	m := &merging{outcome: g.outcome, ordered: p.ordered(), cells: cells}
	anyPair := m.search(func(*cell) bool { return true })
	smallPair := m.search(g.tooSmall)
	for range levels - 1 {
		next := anyPair.mostAlike()
		if g.significant(next.logP) {
			next = smallPair.mostAlike()
		}
		if !next.found {
			break
		}
		m.join(next.first, next.second)
	}
	cells = slices.DeleteFunc(m.cells, func(c *cell) bool { return c == nil })
	if len(cells) < 2 {
		return noSplit
	}
	logP := g.outcome.test(cells...).logP() + logPartitions(levels, len(cells), p.ordered())
	return split{by: p, cells: cells, logP: min(logP, 0)}
}

// tooSmall reports whether a cell could not be a leaf.
func (g *grower) tooSmall(c *cell) bool {
	return c.rows < g.MinCount.Value || g.Needed != nil && c.needed == 0
}

// logPartitions returns the logarithm of Bonferroni's multiplier: the number of ways to merge c levels
// into r cells. That is C(c−1, r−1) if they are ordered, and else Stirling's S(c, r) = r S(c−1, r) + S(c−1, r−1).
func logPartitions(c, r int, ordered bool) float64 {
	if ordered {
		return combin.LogGeneralizedBinomial(float64(c-1), float64(r-1))
	}
	// stirling[k] is log S(n, k), starting at n = 1. Going down through k reads S(n−1, k−1) before it is replaced.
	stirling := slices.Repeat([]float64{math.Inf(-1)}, r+1)
	stirling[1] = 0
	for n := 2; n <= c; n++ {
		for k := min(n, r); k > 1; k-- {
			stirling[k] = floats.LogSumExp([]float64{math.Log(float64(k)) + stirling[k], stirling[k-1]})
		}
	}
	return stirling[r]
}
