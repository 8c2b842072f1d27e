package disclosure

import (
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// Rules are the key `confidential`.
type Rules struct {
	At        problem.Position
	Unit      stage.Expr             `key:"unit" help:"The column that names whom the rules protect, such as the enterprise. The default is the row, or with periods its id."`
	MinUnits  stage.Setting[int]     `key:"min_units" min:"2" help:"A domain is unsafe if some units contribute to it, and fewer than this."`
	PPercent  stage.Setting[float64] `key:"p_percent" help:"A domain is unsafe if its second largest unit could estimate the largest to within this percentage, such as 10."`
	Dominance *Dominance             `key:"dominance" help:"A domain is unsafe if a few units hold too much of it."`
}

// Dominance is the (n, k) rule.
type Dominance struct {
	Largest stage.Setting[int]     `key:"largest" required:"true" min:"1" max:"100" help:"The number of units, from the largest down."`
	Share   stage.Setting[float64] `key:"share" required:"true" help:"The most that they may hold together, as a fraction such as 0.85."`
}

// Flag is the only flag of a withheld row.
const Flag = "confidential"

// Check reports rules that would protect nothing, or not what they seem to.
func (r *Rules) Check(c *stage.Check) {
	c.Levels(r.Unit)
	if !r.MinUnits.Given() && !r.PPercent.Given() && r.Dominance == nil {
		c.Errorf(r.At, "`confidential` needs a rule: `min_units`, `p_percent` or `dominance`, as in {min_units: 3}")
	}
	if p := r.PPercent; p.Given() && !(p.Value >= 1 && p.Value <= 100) {
		c.Errorf(p.At, "`p_percent` is a percentage from 1 to 100, as 10 is, and not %s", problem.Number(p.Value))
	}
	if d := r.Dominance; d != nil && d.Share.Given() && !(d.Share.Value > 0 && d.Share.Value < 1) {
		c.Errorf(d.Share.At, "`share` is a fraction between 0 and 1, as 0.85 is, and not %s",
			problem.Number(d.Share.Value))
	}
}

// ranked is how many of a cell's largest contributions the rules read.
func (r *Rules) ranked() int {
	if r.Dominance == nil {
		return 2
	}
	return max(2, r.Dominance.Largest.Value)
}

// broken returns the key of the first rule that a cell breaks, or "". With contributions x_1 ≥ x_2 ≥ … and the total T:
//
//	min_units   0 < the number of contributions < min_units
//	dominance   x_1 + … + x_largest > share × T
//	p_percent   T − x_1 − x_2 < x_1 p/100
//
// A cell that lies on a limit is safe, whichever way its sums were rounded.
func (r *Rules) broken(c *contributions) string {
	if c.count == 0 {
		return ""
	}
	slack := rounding * c.total
	switch {
	case c.count < r.MinUnits.Value:
		return "min_units"
	case r.Dominance != nil && c.top(r.Dominance.Largest.Value) > r.Dominance.Share.Value*c.total+slack:
		return "dominance"
	case r.PPercent.Given() && c.total-c.top(2) < c.top(1)*r.PPercent.Value/100-slack:
		return "p_percent"
	}
	return ""
}
