package solve

import (
	"math"
	"slices"
	"sync"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// repeated is a matrix whose rows are the same within groups, as the means of households are. It needs as many terms
// as its fullest row has entries, and most rows leave most of those empty. So each group's entries are listed once.
type repeated struct {
	// group gives each packed row its group, whose entries are those from starts[group] to starts[group+1].
	group, starts []int32
	// entries has one term, and a row for each entry.
	entries *live.Matrix
}

// Repeating returns the same columns, and takes note that the rows that count are equal within each of some groups.
// Every term has to have an index and values.
func (c *Columns) Repeating(group []int32, groups int) *Columns {
	noted := *c
	noted.pack = sync.OnceValue(func() *packed {
		p := *c.pack()
		p.repeated = newRepeated(p.matrix, Pick(group, p.rows), groups)
		return &p
	})
	return &noted
}

// newRepeated lists the groups by their number of entries, so that the processor can predict the loops over those.
func newRepeated(m *live.Matrix, group []int32, groups int) *repeated {
	// The first row of each group stands for it, and has its count of entries. The others have -1.
	counts := slices.Repeat([]int32{-1}, m.Rows)
	seen := make([]bool, groups)
	total := 0
	for row, g := range group {
		if seen[g] {
			continue
		}
		seen[g] = true
		count := 0
		for i := range m.Terms {
			count += kernel.Bit(m.Terms[i].Index[row] >= 0)
		}
		counts[row] = int32(count)
		total += count
	}
	examples, _ := kernel.SortByGroup(counts, len(m.Terms)+1)

	list := live.Term{Index: make([]int32, 0, total), Value: make([]float64, 0, total), Width: m.Columns}
	starts := make([]int32, len(examples)+1)
	place := make([]int32, groups)
	for n, row := range examples {
		for i := range m.Terms {
			if t := &m.Terms[i]; t.Index[row] >= 0 {
				list.Index = append(list.Index, int32(t.Offset)+t.Index[row])
				list.Value = append(list.Value, t.Value[row])
			}
		}
		place[group[row]] = int32(n)
		starts[n+1] = int32(len(list.Index))
	}
	entries := &live.Matrix{Rows: total, Columns: m.Columns, Terms: []live.Term{list}}
	return &repeated{group: kernel.Follow(group, place), starts: starts, entries: entries}
}

func (r *repeated) groups() int { return len(r.starts) - 1 }

// of returns the columns and the values of a group's entries.
func (r *repeated) of(group int32) (columns []int32, values []float64) {
	list, first, end := &r.entries.Terms[0], r.starts[group], r.starts[group+1]
	return list.Index[first:end], list.Value[first:end]
}

// times sets out to each group's x'λ.
func (r *repeated) times(out, coefficients []float64) {
	for group := range out {
		columns, values := r.of(int32(group))
		sum := 0.0
		for i, j := range columns {
			sum += coefficients[j] * values[i]
		}
		out[group] = sum
	}
}

// side returns the matrix as one side of a Jacobian. Each entry stands for all the rows of its group.
func (r *repeated) side(weights []float64) *side {
	ofGroup := make([]float64, r.groups())
	for row, w := range weights {
		ofGroup[r.group[row]] += math.Abs(w)
	}
	ofEntry := make([]float64, r.entries.Rows)
	for group, w := range ofGroup {
		kernel.Fill(ofEntry[r.starts[group]:r.starts[group+1]], w)
	}
	return newSide([]*live.Matrix{r.entries}, ofEntry, kernel.Ones(1))
}

// cross computes c' diag(u) x, where x is the repeated matrix. It passes over the rows where u is 0, as at a bound.
func (r *repeated) cross(c *live.Matrix, u []float64) *bordered {
	product := live.NewBlock(c.Columns, r.entries.Columns)
	left := make([]scaledRow, len(c.Terms))
	for row, scale := range u {
		if scale == 0 {
			continue
		}
		for i := range left {
			left[i] = reachedBy(&c.Terms[i], row, scale, product.Columns)
		}
		// The inner loop has the same length in every row, which the processor can predict.
		columns, values := r.of(r.group[row])
		for entry, j := range columns {
			sums, value := product.Data[j:], values[entry]
			for _, l := range left {
				sums[l.start] += l.scale * value
			}
		}
	}
	return &bordered{border: live.NewBlock(0, product.Columns), rest: product}
}

// scaledRow is the place at which a row of a block starts, and a factor on what is added to it.
type scaledRow struct {
	start int
	scale float64
}

// reachedBy returns the row of a cross product to which a term's entry adds. Without an entry its factor is 0.
func reachedBy(t *live.Term, row int, scale float64, width int) scaledRow {
	column := t.Offset
	if t.Index != nil {
		if t.Index[row] < 0 {
			return scaledRow{}
		}
		column += int(t.Index[row])
	}
	if t.Value != nil {
		scale *= t.Value[row]
	}
	return scaledRow{start: column * width, scale: scale}
}
