package crosstabs

import (
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/disclosure"
)

// reading is what one term reads, and its lines of the book. It is kept only if a confidential table asks.
type reading struct {
	summands []estimate.Summand
	cells    []cell
}

// published says which rows the book's figures rest on. A group counts as shown if any of a term's answers is.
func (b *book) published(r *stage.Run, batches []*batch) []stage.Published {
	if !r.Guarded {
		return nil
	}
	all := disclosure.Above(r.From)
	var readings []reading
	for _, part := range batches {
		readings = append(readings, part.readings...)
	}
	for _, read := range readings {
		isShown, isSized := make([]bool, len(b.banner.groups)), make([]bool, len(b.banner.groups))
		for line := range slices.Chunk(read.cells, len(b.banner.groups)) {
			for g := range line {
				isShown[g] = isShown[g] || line[g].Status().HasFigures()
				isSized[g] = isSized[g] || !line[g].Suppressed
			}
		}
		for _, p := range b.panels[0] {
			all = append(all, disclosure.Estimates(p.published(r, isShown), read.summands)...)
			for _, base := range disclosure.Sizes(p.published(r, isSized), read.summands) {
				weighted := base
				weighted.Weight = r.From.Weight.Values()
				all = append(all, base, weighted)
			}
		}
	}
	return all
}

// published lists the panel's cells in each of the marked groups.
func (p *panel) published(r *stage.Run, marked []bool) stage.Published {
	groups := stage.Published{Stage: r.Name, Data: r.From, Part: p.layout.Cell, Parts: p.layout.Cells}
	for _, v := range p.views {
		members := sampling.MembersOf(v.ofCell, v.count)
		for g := range v.count {
			if marked[v.first+g] {
				groups.Cells = append(groups.Cells, members.Of(g))
			}
		}
	}
	return groups
}
