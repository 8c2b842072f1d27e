package winsorize

import (
	"cmp"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/methods"
	"svypipe/stages/internal/terms"
)

// rounding is how far a weight of 1 may be off after a calibration.
const rounding = 1e-9

// cutting is the winsorizing of one column.
type cutting struct {
	run *stage.Run
	// name is the item's, as the data spells it.
	name string
	item stage.Value
	// amounts is the item with 0 on all rows but the candidates.
	amounts *live.Var
	// weights are w°, those of the full sample.
	weights    []float64
	candidates []bool

	cut []bool
	// cutoffs has a meaning on the cut rows alone.
	cutoffs *live.Var
	// groups is nil if the cut-offs are given.
	groups *terms.Groups
}

// read finds the item and its candidates.
func (s *settings) read(r *stage.Run) (*cutting, error) {
	name, err := r.From.ColumnName(s.Variable.Source)
	if err != nil {
		return nil, err
	}
	column := r.From.Frame.Column(name)
	c := &cutting{
		run:        r,
		name:       name,
		item:       stage.Value{Column: column, Live: r.From.Live[name]},
		weights:    r.From.Weight.Values(),
		candidates: make([]bool, column.Len()),
		cut:        make([]bool, column.Len()),
	}
	if column.Kind() == arrowio.Text {
		c.item = stage.Value{Column: cmp.Or(column.AsNumbers(), column)}
	}
	for row, weight := range c.weights {
		c.candidates[row] = weight > 1+rounding && !column.Missing(row)
	}
	if !slices.Contains(c.candidates, true) {
		r.Warnf(s.Variable.At, "no row with a value of %s has a weight over 1, so nothing is winsorized; "+
			"put this stage above any that scales the weights down", s.Variable.Source)
	} else if averageOne(c.weights) {
		r.Warnf(s.Variable.At, "the weights average about 1 or less, so they do not say how many units a row stands "+
			"for, and %s is hardly pulled in; give this stage weights that add up to the population", s.Variable.Source)
	}
	c.amounts, err = r.Number(s.Variable, c.candidates)
	return c, err
}

// averageOne reports whether weights seem scaled to the sample's size, as a poll's are. Those of a census that is
// nearly complete average little more, but none of them is under 1.
func averageOne(weights []float64) bool {
	const most = 1.01 // for weights that were rounded
	rows, someBelow := 0, false
	for _, weight := range weights {
		rows += kernel.Bit(weight != 0)
		someBelow = someBelow || weight != 0 && weight < 1-rounding
	}
	return someBelow && kernel.Sum(weights) <= most*float64(rows)
}

// evaluate returns an expression on the candidates, in which a row's weight is w°.
func (c *cutting) evaluate(e stage.Expr) (*live.Var, error) {
	v, err := c.run.Number(e, c.candidates)
	if err != nil {
		return nil, err
	}
	if readsWeight := v.Counted(c.run.Name) != v; readsWeight {
		return v.Stepwise(), nil // that lineage has the full sample's weights
	}
	return v, nil
}

// atGivenCutoffs cuts the candidates that are over an expression.
func (c *cutting) atGivenCutoffs(cutoff stage.Expr) (err error) {
	c.cutoffs, err = c.evaluate(cutoff)
	if err != nil {
		return err
	}
	for row, y := range c.amounts.Values() {
		c.cut[row] = c.candidates[row] && y > c.cutoffs.Values()[row]
	}
	return nil
}

// winsorized returns the item with its cut rows pulled in.
//
// A condition or a quantile reads it with the cut-offs held fixed. Those move only a few values far in the tail,
// and a jump in them would leave linearization without a derivative.
func (c *cutting) winsorized() stage.Value {
	if !slices.Contains(c.cut, true) {
		return c.item
	}
	name, before := c.run.Name, c.item.Var()
	smooth := methods.Trimmed(name, c.cure(), before, c.onTape(c.pullIn(before, c.cutoffs)))
	smooth = live.Apply(name, cutMark{stage: name, before: before.Values()}, len(c.cut), smooth)
	forJumps := c.pullIn(before.Stepwise(), live.Fixed(c.cutoffs.Values()))
	return stage.Value{
		Column: arrowio.NewNumbers(smooth.Values()).WithNotes(c.item.Column.Notes()),
		Live:   live.WithStepwise(name, smooth, forJumps),
	}
}

// cutMark is the step by which a quantile finds the values as they were.
type cutMark struct {
	live.Alias
	stage  string
	before []float64
}

func (m cutMark) Uncut() (stage string, values []float64) { return m.stage, m.before }

// cure says how to cut less.
func (c *cutting) cure() string {
	switch {
	case c.groups == nil:
		return "raise `cutoff`"
	case c.groups.Count > 1:
		return "give `within` fewer groups, or set a higher `cutoff` in place of `expected`"
	}
	return "set a higher `cutoff` in place of `expected`"
}

// pullIn gives each cut row
//
//	y* = K + (y − K)/w°,
//
// so that w° y* = y + (w° − 1) K. The weight is the full sample's in every replicate too: a replicate's weight counts
// a row several times, and each copy stands for the same number of others.
func (c *cutting) pullIn(item, cutoffs *live.Var) *live.Var {
	rows := kernel.Marked(c.cut)
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			copy(out, in[0])
			for _, row := range rows {
				y, cutoff := in[0][row], in[1][row]
				out[row] = cutoff + (y-cutoff)/c.weights[row]
			}
		},
		Slopes: func(live.Point) ([][]float64, error) {
			byItem := kernel.Ones(len(c.cut))
			byCutoff := make([]float64, len(c.cut))
			for _, row := range rows {
				byItem[row] = 1 / c.weights[row]
				byCutoff[row] = 1 - byItem[row]
			}
			return [][]float64{byItem, byCutoff}, nil
		},
	}.Of(c.run.Name, item, cutoffs)
}

// onTape makes a column live, by a step that reads the weights and ignores them. A fixed column has no lineage in which
// an estimate could find the mark of [methods.Trimmed].
func (c *cutting) onTape(v *live.Var) *live.Var {
	if v.Live() {
		return v
	}
	return live.Rowwise{
		Value:  func(in [][]float64, out []float64) { copy(out, in[0]) },
		Slopes: func(live.Point) ([][]float64, error) { return nil, nil },
	}.Of(c.run.Name, v, c.run.From.Weight)
}
