package estimate

import (
	"slices"
	"sync"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/live"
)

// cells divides the weighted rows into cells. Every domain is a union of them, so one pass serves all domains.
//
// Where a cell's edge is an estimate, as a poverty line is, a share of each nearby row crosses it as the sample
// changes. Such a row gets two ghosts, which follow the real rows: a copy in the cell that it enters, with that share
// of its weight, and one in the cell that it leaves, with the opposite. Ghosts weigh nothing on the full sample.
// So any estimator's derivative by the weights includes the movement of its domain, and no estimator knows of it.
type cells struct {
	stage string
	count int
	// weight, cell, moving and reach have an element for each real row, and then for each ghost.
	weight *live.Var
	// cell is -1 for a row in none. moving holds the same with its lineage, or is nil if no row can change its cell.
	cell   []int32
	moving *live.Var
	// reach marks the rows that can be in a cell in some replicate.
	reach  []bool
	ghosts ghosts

	// fixed adds up the columns that are not live.
	fixed *sums
	// The rest keeps what has been made of each column.
	sums            map[*live.Var]*live.Var
	ghosted, onEdge map[*live.Var]*live.Var
	orders          sync.Map
}

// ghosts are the copies of rows that carry weight across estimated thresholds.
type ghosts struct {
	moves []live.Move
	// source gives each row, real or not, the real row that it copies. It is nil if there are no ghosts.
	source []int32
	// crossing gives each ghost its place among the rows of all the moves, end to end.
	crossing []int32
	// sign is 1 for a ghost in the cell above its threshold, and -1 for one in the cell below.
	sign []float64
}

func newCells(stage string, weight *live.Var, cell []int32, moving *live.Var, reach []bool, count int) *cells {
	c := &cells{
		stage: stage, count: count, weight: weight, cell: cell, reach: reach,
		sums: map[*live.Var]*live.Var{}, ghosted: map[*live.Var]*live.Var{}, onEdge: map[*live.Var]*live.Var{},
	}
	if moving != nil {
		c.moving, c.ghosts.moves = moving.Moves(stage)
	}
	if c.ghosts.moves != nil {
		c.addGhosts()
	}
	return c
}

// addGhosts extends the cells, and the weight, by the ghosts of the moves.
func (c *cells) addGhosts() {
	g := &c.ghosts
	real := len(c.cell)
	g.source = kernel.Sequence(real)
	c.cell, c.reach = slices.Clone(c.cell), slices.Clone(c.reach)
	var shares []*live.Var
	crossing := int32(0)
	add := func(row int32, cell, sign float64) {
		if cell >= 0 {
			g.source = append(g.source, row)
			g.crossing = append(g.crossing, crossing)
			c.cell = append(c.cell, int32(cell))
			c.reach = append(c.reach, true)
			g.sign = append(g.sign, sign)
		}
	}
	for _, move := range g.moves {
		shares = append(shares, move.Share)
		for i, row := range move.Rows {
			add(row, move.To[i], 1)
			add(row, move.From[i], -1)
			crossing++
		}
	}

	// A real row has all of its weight, and a ghost ± the share that crosses.
	crossingOf := append(slices.Repeat([]int32{-1}, real), g.crossing...)
	share := live.Take(c.stage, live.Stack(c.stage, shares...), crossingOf)
	signs := append(make([]float64, real), g.sign...)
	factor := live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			kernel.Multiply(out, signs, in[0])
			kernel.Fill(out[:real], 1)
		},
		Slopes: func(live.Point) ([][]float64, error) { return [][]float64{signs}, nil },
	}.Of(c.stage, share)
	c.weight = live.Product(c.stage, live.Take(c.stage, c.weight, g.source), factor)
	c.moving = live.Stack(c.stage, c.moving, live.Fixed(asNumbers(c.cell[real:])))
}

// withGhosts returns a column of the real rows with a value for each ghost too: what its row would hold in the ghost's
// cell, or 0 if it would have none. A ghost weighs nothing on the full sample, so its value needs no lineage.
func (c *cells) withGhosts(v *live.Var) *live.Var {
	g := &c.ghosts
	if g.source == nil || v == nil {
		return v
	}
	if c.ghosted[v] != nil {
		return c.ghosted[v]
	}
	staying, below, above := v.Across(c.stage, g.moves)
	ofGhosts := make([]float64, len(g.crossing))
	for ghost, crossing := range g.crossing {
		side := below
		if g.sign[ghost] > 0 {
			side = above
		}
		ofGhosts[ghost] = kernel.FiniteOr(side[crossing], 0)
	}
	real := len(v.Values())
	c.ghosted[v] = live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			copy(out[:real], in[0])
			copy(out[real:], ofGhosts)
		},
		Slopes: func(live.Point) ([][]float64, error) {
			isReal := make([]float64, len(g.source))
			kernel.Fill(isReal[:real], 1)
			return [][]float64{isReal}, nil
		},
	}.Of(c.stage, live.Take(c.stage, staying, g.source))
	return c.ghosted[v]
}

// withGhostsOnEdge is withGhosts for an estimator that is far from linear in v, as a quantile or a variance is.
// If the cells are cut from v itself, a ghost lies on its edge, however far the kernel reaches.
func (c *cells) withGhostsOnEdge(v *live.Var) *live.Var {
	if c.ghosts.source == nil || v.Live() {
		return c.withGhosts(v)
	}
	if c.onEdge[v] != nil {
		return c.onEdge[v]
	}
	var crossing []float64
	for _, move := range c.ghosts.moves {
		crossing = append(crossing, move.Crossing(v.Values())...)
	}
	ghosts := kernel.Gather(make([]float64, len(c.ghosts.crossing)), crossing, c.ghosts.crossing)
	c.onEdge[v] = live.Fixed(slices.Concat(v.Values(), ghosts))
	return c.onEdge[v]
}

// admitted marks the rows, ghosts included, that have all of some variables and that a subset can hold.
func (c *cells) admitted(variables []*live.Var, subset *live.Var) []bool {
	admitted := slices.Clone(c.reach)
	for row := range admitted {
		real := row
		if c.ghosts.source != nil {
			real = int(c.ghosts.source[row])
		}
		in := kernel.Bit(admitted[row]) // a number, which needs no branch
		if subset != nil && !subset.Live() {
			in &= kernel.Bit(subset.Values()[real] != 0)
		}
		for _, v := range variables {
			in &= kernel.Bit(kernel.Finite(v.Values()[real]))
		}
		admitted[row] = in != 0
	}
	return admitted
}

// sorted lists the rows within reach in increasing order of some values. It sorts each column once,
// and replicates may call it.
func (c *cells) sorted(values []float64) []int32 {
	if len(values) == 0 {
		return nil
	}
	known, ok := c.orders.Load(&values[0])
	if !ok {
		known, _ = c.orders.LoadOrStore(&values[0], sortRows(c.reach, values))
	}
	return known.([]int32) // nothing else is stored
}

func asNumbers(index []int32) []float64 {
	numbers := make([]float64, len(index))
	for i, j := range index {
		numbers[i] = float64(j)
	}
	return numbers
}

// jump is a step that replicates evaluate again, and that has no derivative.
func jump(what string, value func(in [][]float64, out []float64)) live.Rowwise {
	return live.Rowwise{
		Value:  value,
		Slopes: func(live.Point) ([][]float64, error) { return nil, formula.Jump(what) },
	}
}
