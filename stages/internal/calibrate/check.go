package calibrate

import (
	"math"

	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// CheckControls checks a stage's controls. incoming says that one may go without a source,
// and then has its targets estimated with the incoming weights.
func CheckControls(c *stage.Check, controls []Control, incoming bool) {
	for i := range controls {
		k := &controls[i]
		k.checkColumns(c)
		k.checkOneSource(c, incoming)
		k.checkTarget(c)
		k.checkShares(c)
		k.checkTable(c)
		k.checkFrame(c)
		k.checkStage(c)
		k.checkMissing(c)
		k.checkPenalty(c)
		k.checkCollapse(c)
	}
}

func (k *Control) checkColumns(c *stage.Check) {
	c.Levels(k.By...)
	c.Number(k.Sum)
}

func (k *Control) checkOneSource(c *stage.Check, incoming bool) {
	sources := []struct {
		key   string
		given bool
	}{
		{"`target`", k.Target.Given()},
		{"`shares`", k.Shares.Given()},
		{"`table`", k.Table.Given()},
		{"`frame`", k.Frame.Given()},
		{"`stage`", k.Stage.Given()},
		{"`previous`", k.Previous.Given()},
	}
	var given []string
	for _, source := range sources {
		if source.given {
			given = append(given, source.key)
		}
	}
	switch {
	case len(given) > 1:
		c.Errorf(k.At, "control %s has %s; keep one source of targets", k.Name(), problem.Few(given))
	case len(given) == 0 && !incoming:
		c.Errorf(k.At, "control %s has no targets; give `target`, `shares`, `table`, `frame` or `stage`", k.Name())
	}
}

func (k *Control) checkTarget(c *stage.Check) {
	if k.Target.Given() {
		k.checkLevels(c, "target", k.Target, 0)
	}
}

func (k *Control) checkShares(c *stage.Check) {
	if !k.Shares.Given() {
		return
	}
	if len(k.By) == 0 || k.Sum.Given() {
		c.Errorf(k.Shares.At, "`shares` divides a count between levels, so it needs `by` and no `sum`")
		return
	}
	if !k.checkLevels(c, "shares", k.Shares, 0) {
		return
	}
	for _, found := range checkWhole(problem.Spec, k.Shares.At, "the `shares` of "+k.Name(), numbers(k.Shares)) {
		c.Report(found)
	}
}

// checkLevels checks that a map nests once for each by column, and reports whether all of it is sound.
// depth is the number of maps around levels.
func (k *Control) checkLevels(c *stage.Check, key string, levels stage.Levels, depth int) bool {
	switch {
	case depth < len(k.By) && len(levels.Entries) == 0:
		c.Errorf(levels.At, "`%s` needs a map by the levels of %s here, such as {a: 10, b: 20}",
			key, k.By[depth].Source)
	case depth == len(k.By) && levels.Entries != nil:
		c.Errorf(levels.At, "`%s` needs a number here, since the control has %s in `by`",
			key, problem.Count(depth, "column"))
	case !kernel.Finite(levels.Number):
		c.Errorf(levels.At, "`%s` has to be a finite number", key)
	case levels.Number < 0 && !k.Sum.Given():
		c.Errorf(levels.At, "a count cannot be negative")
	default:
		sound := true
		for _, entry := range levels.Entries {
			if !k.checkLevels(c, key, entry.Value, depth+1) {
				sound = false
			}
		}
		return sound
	}
	return false
}

func (k *Control) checkTable(c *stage.Check) {
	if !k.Table.Given() {
		c.Inapplicable(k.Column.At, "column", "without `table`")
		c.Inapplicable(k.As.At, "as", "without `table`")
		c.Inapplicable(k.Variable.At, "variable", "without `table`")
		c.Inapplicable(k.Level.At, "level", "without `table`")
		if !k.Frame.Given() {
			c.Inapplicable(k.Where.At, "where", "without `table` or `frame`, whose rows it picks")
		}
		return
	}
	table := unweighted(c, "table", k.Table)
	if table == nil {
		return
	}
	c.On(table).Levels(k.byInSchema(table)...)
	c.On(table).Number(k.Column)
	if !k.Column.Given() {
		c.Errorf(k.Table.At, "`table` needs `column`, the name of its column of targets")
	}
	c.On(table).Condition(k.Where)
	k.checkSheet(c.On(table))
	if k.As.Given() && (!k.hasLevels() || k.Sum.Given()) {
		c.Errorf(k.As.At, "`as: shares` divides a count between levels, so it needs `by` or `variable`, and no `sum`")
	}
}

// checkSheet checks the keys of a long sheet, against that.
func (k *Control) checkSheet(c *stage.Check) {
	c.Column(k.Variable)
	c.Column(k.Level)
	switch {
	case k.Variable.Given() != k.Level.Given():
		c.Errorf(k.At, "a long sheet needs both `variable` and `level`, the columns that name a control and its level")
	case k.Variable.Given() && len(k.By) > 0:
		c.Inapplicable(k.By[0].At, "by", "beside `variable`, which names the columns")
	}
}

func (k *Control) checkMissing(c *stage.Check) {
	if !k.hasLevels() {
		c.Inapplicable(k.Missing.At, "missing", "without `by`")
	}
}

func (k *Control) checkFrame(c *stage.Check) {
	if !k.Frame.Given() {
		return
	}
	if frame := unweighted(c, "frame", k.Frame); frame != nil {
		c.On(frame).Levels(k.byInSchema(frame)...)
		c.On(frame).Number(k.Sum)
		c.On(frame).Condition(k.Where)
	}
}

// unweighted returns the schema of a source that may not have weights, or nil if it is at fault.
func unweighted(c *stage.Check, key string, ref stage.Ref) *stage.Schema {
	schema := c.Of(ref)
	if schema != nil && schema.Design != "" {
		c.Errorf(ref.At, "%s has weights, which `%s` would ignore; use `stage` to estimate the targets with them",
			ref.Name, key)
		return nil
	}
	return schema
}

func (k *Control) checkStage(c *stage.Check) {
	if !k.Stage.Given() {
		return
	}
	other := c.Of(k.Stage)
	switch {
	case other == nil: // its own fault is reported
	case other.Design == "":
		c.Errorf(k.Stage.At,
			"%s has no weights to estimate targets with; for a file of the whole population use `frame`", other.Name)
	case other.Reserved != nil:
		c.Errorf(k.Stage.At,
			"the weights of %s serve only its own regression, and estimate no totals", other.Reserved.Stage)
	default:
		k.checkColumns(c.On(other))
	}
}

// checkPenalty needs the inverse to be finite too, since that is what enters the equation.
func (k *Control) checkPenalty(c *stage.Check) {
	penalty := k.Penalty.Value
	if k.Penalty.Given() && (penalty <= 0 || math.IsInf(penalty, 0) || math.IsInf(1/penalty, 0)) {
		c.Errorf(k.Penalty.At, "`penalty` has to be a finite number above 0")
	}
}

func (k *Control) checkCollapse(c *stage.Check) {
	k.Collapse.Check(c)
	if k.Collapse != nil && !k.hasLevels() {
		c.Errorf(k.Collapse.At, "`collapse` needs `by`, since it merges levels")
	}
}

// CheckBounds checks bounds on the factor of a method. They need not be given.
func CheckBounds(c *stage.Check, key string, bounds []stage.Setting[float64], method Method) {
	if bounds == nil {
		return
	}
	if len(bounds) != 2 || !(bounds[0].Value < bounds[1].Value) {
		at := c.At
		if len(bounds) > 0 {
			at = bounds[0].At
		}
		c.Errorf(at, "`%s` needs a lower and a higher number, such as [0.5, 3]; .inf leaves the upper side open", key)
		return
	}
	low, high := bounds[0], bounds[1]
	switch {
	case method == Logit && !suitLogit(low.Value, high.Value):
		c.Errorf(low.At, "the logit method needs finite `%s` on both sides of 1", key)
	case method == Logistic && low.Value < 0:
		c.Errorf(low.At,
			"`%s` limit the factor, which is 1 over a response probability, so they cannot be negative", key)
	case high.Value <= 0:
		c.Errorf(high.At, "the upper end of `%s` has to be above 0", key)
	}
}

// CheckWeightBounds checks `weight_bounds`, which need not be given.
func CheckWeightBounds(c *stage.Check, bounds []stage.Expr) {
	if bounds != nil && len(bounds) != 2 {
		c.Errorf(c.At, "`weight_bounds` needs a floor and a cap, such as [1, 500]; .inf leaves the upper side open")
	}
	for _, e := range bounds {
		if _, ok := plainNumber(e); !ok {
			c.Number(e)
		}
	}
}
