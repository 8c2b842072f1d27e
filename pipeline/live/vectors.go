package live

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
)

// This file has the steps that rearrange a column or add it up. They keep a sparse gradient sparse.

// Take returns the column whose row i is row rows[i] of v, or 0 where rows[i] is negative.
func Take(stage string, v *Var, rows []int32) *Var {
	out := Apply(stage, take{rows: rows}, len(rows), v.settled())
	// An edge belongs to its rows, so each of v's gets a copy on the new ones.
	var edges []*edge
	originals := map[*edge]*edge{}
	for _, e := range edgesOf(v) {
		taken := &edge{
			share:  Take(stage, e.share, rows),
			kernel: func() []float64 { return gathered(e.kernel(), rows) },
		}
		edges = append(edges, taken)
		originals[taken] = e
	}
	out = withEdges(stage, out, edges, func(c crossing) []float64 {
		if original := originals[c.edge]; original != nil {
			return gathered(v.edged.at(crossing{original, c.above}), rows)
		}
		return out.values
	})
	if v.copies != nil {
		out.copies = Take(stage, v.copies, rows)
	}
	return out.inherit([]*Var{v}, rows, func(in []*Var) *Var { return Take(stage, in[0], rows) })
}

// TakeOrMissing is [Take] with NaN for row -1, so that a replicate too finds those values missing.
func TakeOrMissing(stage string, v *Var, rows []int32) *Var {
	taken := Take(stage, v, rows)
	if !slices.Contains(rows, -1) {
		return taken
	}
	return Rowwise{
		Value: func(in [][]float64, out []float64) {
			copy(out, in[0])
			for row, match := range rows {
				if match < 0 {
					out[row] = math.NaN()
				}
			}
		},
		// A nil slope is 1. Take passes nothing back from an unmatched row.
		Slopes: func(Point) ([][]float64, error) { return [][]float64{nil}, nil },
	}.Of(stage, taken)
}

// gathered returns values[rows[i]] for each i, or 0 where rows[i] is negative.
func gathered(values []float64, rows []int32) []float64 {
	return kernel.Gather(make([]float64, len(rows)), values, rows)
}

type take struct {
	Function
	rows []int32
}

func (t take) Apply(_ []float64, in, out [][]float64) { kernel.Gather(out[0], in[0], t.rows) }

func (t take) Linearize(Point) (PullBack, error) {
	return func(out, in []*Gradient) { in[0].addTo(out[0], t.rows) }, nil
}

// Stack joins vectors end to end.
func Stack(stage string, vectors ...*Var) *Var {
	length := 0
	for _, v := range vectors {
		length += len(v.values)
	}
	return Apply(stage, stack{}, length, vectors...)
}

type stack struct{ Function }

func (stack) Apply(_ []float64, in, out [][]float64) {
	rest := out[0]
	for _, vector := range in {
		rest = rest[copy(rest, vector):]
	}
}

// Linearize cuts the gradient at the vectors' ends, so that each gets only its own entries.
func (stack) Linearize(at Point) (PullBack, error) {
	length := len(at.Out[0])
	return func(out, in []*Gradient) {
		sparse, lowRank := out[0].split(length)
		first := 0
		for i, vector := range at.In {
			end := first + len(vector)
			var own listing
			for row := first; row < end; row++ {
				for _, e := range sparse.row(row) {
					own.add(int32(row-first), e.estimate, e.value)
				}
			}
			in[i].addListed(own)
			if len(lowRank.parts) > 0 {
				place := slices.Repeat([]int32{-1}, length)
				copy(place[first:end], kernel.Sequence(len(vector)))
				in[i].addTo(lowRank, place)
			}
			first = end
		}
	}, nil
}

// SumBy returns Σ scale_i v_i over the elements of each group. One whose group is -1 is left out, whatever it holds.
// A nil scale is all 1. It suits short vectors; [Gradient.AddByGroup] serves sums over the rows of a sample.
func SumBy(stage string, v *Var, scale []float64, group []int32, groups int) *Var {
	return Apply(stage, sumBy{scale: scale, group: group}, groups, v)
}

type sumBy struct {
	Function
	scale []float64
	group []int32
}

func (s sumBy) Apply(_ []float64, in, out [][]float64) {
	clear(out[0])
	for i, group := range s.group {
		if group >= 0 {
			out[0][group] += orOne(s.scale, i) * in[0][i]
		}
	}
}

// Linearize gives each element its group's gradient, times its scale.
func (s sumBy) Linearize(at Point) (PullBack, error) {
	groups := len(at.Out[0])
	return func(out, in []*Gradient) {
		sparse, lowRank := out[0].split(groups)
		count := 0
		for _, group := range s.group {
			if group >= 0 {
				count += len(sparse.row(int(group)))
			}
		}
		own := newListing(count)
		for i, group := range s.group {
			if group < 0 {
				continue
			}
			for _, e := range sparse.row(int(group)) {
				own.add(int32(i), e.estimate, orOne(s.scale, i)*e.value)
			}
		}
		in[0].addListed(own)
		if len(lowRank.parts) > 0 {
			in[0].AddLowRank(s.scale, Indicators(len(s.group), s.group, groups), lowRank.Dense(groups))
		}
	}, nil
}
