package estimate

import (
	"errors"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// Direct is an estimator that is computed from a domain's rows, and is no function of totals.
// Replicates call Value from several goroutines at once.
type Direct struct {
	// Sorted asks for the rows in increasing order of the first variable.
	Sorted bool
	// Value returns the estimate. Anything that is not finite says that there is none.
	Value func(d Domain) float64
	// Slopes sets each number of slopes to the estimate's derivative by the same number of d.
	// That by the weight is also needed where the weight is 0: it is what the row would add by joining the domain.
	Slopes func(d Domain, slopes Domain)
}

// Domain is the rows of one domain, of which there may be none. A weight may be 0 or negative.
type Domain struct {
	// Number is the domain's place in the vector of estimates.
	Number int
	Weight []float64
	// Values has a column for each variable.
	Values [][]float64
}

// Direct returns an estimator's value in each domain, for some variables that have a value for each row.
func (in *Arguments) Direct(estimator Direct, variables ...*live.Var) *live.Var {
	by, subset := in.by, in.term.subset
	cells := by.tabulation.cells
	if subset != nil && subset.Live() {
		cells = by.tabulation.split(nil, 1, subset) // rows that join or leave the subset change their cell
	}
	step, inputs := by.directStep(estimator, cells, variables, subset)
	return live.Apply(in.stage(), step, by.count, inputs...)
}

// directStep has the inputs weight, variables and, if rows can change their cell, the cell.
type directStep struct {
	live.Function
	Direct
	by        *Domains
	cells     *cells
	variables int
	// admitted marks the rows that can count. full holds the full sample's inputs, and arranged is their order.
	admitted []bool
	full     [][]float64
	arranged layout
}

func (by *Domains) directStep(estimator Direct, cells *cells, variables []*live.Var, subset *live.Var) (
	*directStep, []*live.Var,
) {
	inputs := []*live.Var{cells.weight}
	for _, v := range variables {
		inputs = append(inputs, cells.withGhostsOnEdge(v))
	}
	if cells.moving != nil {
		inputs = append(inputs, cells.moving)
	}
	s := &directStep{Direct: estimator, by: by, cells: cells, variables: len(variables), full: live.Values(inputs)}
	s.admitted = cells.admitted(variables, subset)
	s.arranged = s.arrange(s.full, func() []int32 { return cells.sorted(s.full[1]) })
	return s, inputs
}

// domainOf gives each admitted row its domain at some inputs, and the others -1.
func (s *directStep) domainOf(in [][]float64) []int32 {
	cell := s.cells.cell
	if len(in) > 1+s.variables {
		cell = live.Index(in[1+s.variables])
	}
	domain := kernel.Follow(cell, s.by.ofCell)
	for row, admitted := range s.admitted {
		domain[row] |= int32(kernel.Bit(admitted) - 1) // all bits, or none
	}
	return domain
}

// arrange lists the rows by domain. byValue lists all of them in the order of the first variable.
func (s *directStep) arrange(in [][]float64, byValue func() []int32) layout {
	if s.Sorted {
		return regroup(byValue(), s.domainOf(in), s.by.count)
	}
	return newLayout(s.domainOf(in), s.by.count)
}

// arrangedAt returns the order at a replicate's inputs. It sorts again only if it has to.
func (s *directStep) arrangedAt(in [][]float64) layout {
	resorted := s.Sorted && !kernel.Same(in[1], s.full[1])
	moved := len(in) > 1+s.variables && !kernel.Same(in[1+s.variables], s.full[1+s.variables])
	if !resorted && !moved {
		return s.arranged
	}
	return s.arrange(in, func() []int32 {
		if resorted {
			return sortRows(s.cells.reach, in[1])
		}
		return s.cells.sorted(s.full[1])
	})
}

// gather copies the listed rows of the inputs into d, whose memory it uses again.
func (s *directStep) gather(d *Domain, in [][]float64, rows []int32) {
	pick := func(into, from []float64) []float64 {
		return kernel.Gather(slices.Grow(into[:0], len(rows))[:len(rows)], from, rows)
	}
	if d.Values == nil {
		d.Values = make([][]float64, s.variables)
	}
	d.Weight = pick(d.Weight, in[0])
	for i := range d.Values {
		d.Values[i] = pick(d.Values[i], in[1+i])
	}
}

// withValues takes out of a list the rows that have neither a weight nor a value in a replicate; see [weightedSum].
func (s *directStep) withValues(rows []int32, in [][]float64) []int32 {
	weight := in[0]
	for i := 1; i <= s.variables; i++ {
		y := in[i]
		absent := func(row int32) bool { return !kernel.Finite(y[row]) && weight[row] == 0 }
		if !kernel.Same(y, s.full[i]) && slices.ContainsFunc(rows, absent) {
			rows = slices.DeleteFunc(slices.Clone(rows), absent)
		}
	}
	return rows
}

func (s *directStep) Apply(_ []float64, in, out [][]float64) {
	arranged := s.arrangedAt(in)
	var d Domain
	for d.Number = range out[0] {
		s.gather(&d, in, s.withValues(arranged.rows(d.Number), in))
		out[0][d.Number] = kernel.FiniteOr(s.Value(d), math.NaN())
	}
}

func (s *directStep) Linearize(at live.Point) (live.PullBack, error) {
	if s.Slopes == nil {
		return nil, errors.New("an estimator has no derivative; use a variance stage with `method: bootstrap`")
	}
	// slopes has a column for the weight and for each variable.
	slopes := kernel.Columns(1+s.variables, len(at.In[0]))
	var d Domain
	for number, value := range at.Out[0] {
		if math.IsNaN(value) {
			continue
		}
		rows := s.arranged.rows(number)
		d.Number = number
		s.gather(&d, at.In, rows)
		own := kernel.Columns(len(slopes), len(rows))
		s.Slopes(d, Domain{Number: number, Weight: own[0], Values: own[1:]})
		for i, column := range own {
			for k, row := range rows {
				slopes[i][row] = kernel.FiniteOr(column[k], 0)
			}
		}
	}
	domain := s.domainOf(at.In)
	return func(out, in []*live.Gradient) {
		for i, slope := range slopes {
			in[i].AddByGroup(domain, s.by.count, live.Scaled{Slope: slope, By: out[0]})
		}
	}, nil
}
