package live

import (
	"slices"

	"svypipe/internal/kernel"
)

// Piece is a column that a stage made of some rows alone.
//
// Deprecated: only svypipe itself needs this.
type Piece struct {
	// Name says which rows, in the error of a replicate that fails on them.
	Name string
	// Rows are in rising order, and Var has a value for each.
	Rows []int32
	Var  *Var
}

// Merge returns the column of so many rows in which each has its value in its piece, or 0 if it is in none.
// No row may be in two. It costs as much as the rows do, however many pieces there are.
//
// Deprecated: only svypipe itself needs this.
func Merge(stage string, rows int, pieces []Piece) *Var {
	m := merge{piece: slices.Repeat([]int32{-1}, rows), place: make([]int32, rows)}
	in := make([]*Var, len(pieces))
	for i, p := range pieces {
		for place, row := range p.Rows {
			m.piece[row], m.place[row] = int32(i), int32(place)
		}
		m.rows = append(m.rows, p.Rows)
		in[i] = p.Var
		p.Var.nameSteps(stage, p.Name)
	}
	return Apply(stage, m, rows, in...)
}

// nameSteps gives a piece's name to the stage's steps behind v that have none yet.
func (v *Var) nameSteps(stage, piece string) {
	n := v.form(false).node
	if n == nil || n.stage != stage || n.piece != "" {
		return
	}
	n.piece = piece
	for _, in := range n.in {
		in.nameSteps(stage, piece)
	}
}

type merge struct {
	Function
	// rows lists each piece's rows. piece and place lead back from a row.
	rows         [][]int32
	piece, place []int32
}

func (m merge) Apply(_ []float64, in, out [][]float64) {
	clear(out[0])
	for i, rows := range m.rows {
		for place, row := range rows {
			out[0][row] = in[i][place]
		}
	}
}

// Linearize cuts each part of the gradient up, so that a piece gets a part with its own rows alone.
func (m merge) Linearize(Point) (PullBack, error) {
	return func(out, in []*Gradient) {
		for _, p := range out[0].parts {
			order, starts := kernel.SortByGroup(p.follow(m.piece), len(in))
			place := p.follow(m.place)
			for i, g := range in {
				own := order[starts[i]:starts[i+1]]
				if len(own) == 0 {
					continue
				}
				cut := part{scale: kernel.Pick(p.scale, own), x: p.x.take(own), b: p.b}
				if p.to != nil {
					cut.to = kernel.Pick(place, own)
				}
				g.add(cut)
			}
		}
	}, nil
}

// take returns the listed rows of a matrix.
func (m *Matrix) take(rows []int32) *Matrix {
	taken := &Matrix{Rows: len(rows), Columns: m.Columns, Terms: slices.Clone(m.Terms)}
	for i, t := range m.Terms {
		taken.Terms[i].Index, taken.Terms[i].Value = kernel.Pick(t.Index, rows), kernel.Pick(t.Value, rows)
	}
	return taken
}
