package formula

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// operation computes one row from its operands' values in that row.
type operation struct {
	kind arrowio.Kind
	of   func(x []float64) float64
	// ofOne and ofTwo may repeat of for so many operands that are not missing. They spare each row a list of them.
	ofOne func(x float64) float64
	ofTwo func(a, b float64) float64
	// ofColumns may repeat ofTwo for whole columns, if a missing operand gives a missing result by itself.
	// out may be one of them.
	ofColumns func(out, a, b []float64)
	// byOrder repeats of for a comparison: where an operand is missing, and where a < b, a > b and a = b.
	byOrder *[4]float64
	// slope gives the derivative by operand i where the result is y. It is nil for a jump.
	slope func(x []float64, y float64, i int) float64
	// seesMissing says that of handles missing operands. Otherwise any of them makes the result missing.
	seesMissing bool
	// selects says that the result is one of the operands, by which alone it has a slope.
	selects bool
}

// test is the jump that says whether something holds of its operands.
func test(holds func(x []float64) bool) operation {
	return operation{kind: arrowio.Boolean, of: func(x []float64) float64 { return kernel.Indicator(holds(x)) }}
}

func (o *operation) at(x []float64) float64 {
	if !o.seesMissing {
		for _, v := range x {
			if math.IsNaN(v) {
				return v
			}
		}
	}
	return o.of(x)
}

// apply runs an operation on every row, and adds it to the lineage if an operand is live.
func (e *evaluator) apply(op operation, operands ...value) value {
	result := value{kind: op.kind, estimate: true, marks: inherited(op, operands)}
	step := rowStep{op: op, shared: make([]float64, len(operands)), source: e.source}
	var columns []*live.Var
	for i, operand := range operands {
		result.expected = cmp.Or(result.expected, operand.expected)
		result.estimate = result.estimate && operand.isLimit()
		if operand.scalar {
			step.shared[i] = operand.numbers[0]
			continue
		}
		step.places = append(step.places, i)
		columns = append(columns, operand.inputOf(op))
	}
	if columns == nil {
		folded := constant(op.kind, op.at(step.shared))
		folded.expected = result.expected
		return folded
	}
	result = result.with(step.rowwise().Of(e.Stage, columns...))
	if e.Kinks != nil {
		step.eachSlope(live.Values(columns), result.numbers, func(_, row int, slope float64) {
			e.Kinks[row] = e.Kinks[row] || !kernel.Finite(slope)
		})
	}
	return result
}

// isLimit reports whether a value is a constant or an estimate, and so no row's own.
func (v value) isLimit() bool { return v.scalar || v.estimate }

// inputOf returns the lineage that an operation reads. A jump takes the one that moves between a column's own values.
func (v value) inputOf(op operation) *live.Var {
	switch {
	case v.live == nil:
		return live.Fixed(v.rows())
	case op.slope == nil:
		return v.live.Stepwise()
	}
	return v.live
}

// rowStep is an operation whose operands at places are columns, and whose others are shared by all rows.
type rowStep struct {
	op     operation
	shared []float64
	places []int
	source string
}

func (s rowStep) rowwise() live.Rowwise { return live.Rowwise{Value: s.value, Slopes: s.slopes} }

func (s rowStep) value(in [][]float64, out []float64) {
	if len(s.shared) == 1 && s.op.ofOne != nil {
		for row, x := range in[0][:len(out)] {
			if !math.IsNaN(x) {
				x = s.op.ofOne(x)
			}
			out[row] = x
		}
		return
	}
	if len(s.shared) == 2 && s.op.ofTwo != nil || s.op.byOrder != nil {
		s.valueOfTwo(in, out)
		return
	}
	x := slices.Clone(s.shared)
	for row := range out {
		for i, place := range s.places {
			x[place] = in[i][row]
		}
		out[row] = s.op.at(x)
	}
}

func (s rowStep) valueOfTwo(in [][]float64, out []float64) {
	// A shared operand is a column that is read in steps of 0.
	columns, steps := [2][]float64{s.shared[:1], s.shared[1:]}, [2]int{}
	for i, place := range s.places {
		columns[place], steps[place] = in[i], 1
	}
	if s.op.ofColumns != nil && len(s.places) > 0 {
		if shared := slices.Index(steps[:], 0); shared >= 0 {
			columns[shared] = kernel.Fill(out, s.shared[shared])
		}
		s.op.ofColumns(out, columns[0], columns[1])
		return
	}
	if s.op.byOrder != nil {
		for row := range out {
			a, b := columns[0][row*steps[0]], columns[1][row*steps[1]]
			out[row] = s.op.byOrder[kernel.Bit(a <= b)|kernel.Bit(a >= b)<<1]
		}
		return
	}
	for row := range out {
		a, b := columns[0][row*steps[0]], columns[1][row*steps[1]]
		missing := kernel.Bit(math.IsNaN(a))|kernel.Bit(math.IsNaN(b)) != 0
		out[row] = kernel.Choose(missing, math.NaN(), s.op.ofTwo(a, b))
	}
}

func (s rowStep) slopes(at live.Point) ([][]float64, error) {
	if s.op.slope == nil {
		return nil, Jump(s.source)
	}
	slopes := make([][]float64, len(at.In))
	for i := range slopes {
		slopes[i] = make([]float64, len(at.Out[0]))
	}
	s.eachSlope(at.In, at.Out[0], func(input, row int, slope float64) {
		// Rows that do not matter may hold anything, and must not spoil the sums.
		if kernel.Finite(slope) && kernel.Finite(at.Out[0][row]) {
			slopes[input][row] = slope
		}
	})
	return slopes, nil
}

// eachSlope visits the derivative of each row's result by each input.
func (s rowStep) eachSlope(in [][]float64, out []float64, visit func(input, row int, slope float64)) {
	x := slices.Clone(s.shared)
	for row, y := range out {
		for i, place := range s.places {
			x[place] = in[i][row]
		}
		for i, place := range s.places {
			visit(i, row, s.op.slope(x, y, place))
		}
	}
}

// Jump is the error of linearizing an expression that is not smooth.
func Jump(source string) error {
	return fmt.Errorf("%s jumps as imputed values or weights move, and its zero derivative would hide variance; "+
		"use a variance stage with a replication method, such as `method: bootstrap` or `group_jackknife`",
		short(source))
}
