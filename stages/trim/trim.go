// Package trim is the stage that caps and floors weights, and cuts those of outliers.
//
// Trimming accepts some bias so that a few large weights do not rule the variance. An outlier's weight
// becomes 1, and the others keep the sum (Lavallée and Beaumont 2015, section 4.4).
//
// A trimming works on the full sample, where each row has a state: free, capped, floored or an outlier.
// What a group loses to the limits is its excess, which is spread over its free rows until none is past a limit.
// That search is not smooth, so its outcome is recorded as a step that is: each row keeps its factor,
// and the group's takers are scaled to keep its sum. Replicates and derivatives go through that step.
package trim

import (
	"context"

	"svypipe/pipeline/stage"
	"svypipe/stages/internal/methods"
	"svypipe/stages/internal/scaling"
	"svypipe/stages/internal/terms"
)

// Plugin is the trim stage type.
var Plugin = stage.Plugin{
	Type: "trim",
	Help: "Brings extreme weights within limits, and spreads what that takes away over the other rows. " +
		"It reports the earlier targets that it breaks; to keep those, give the calibration `weight_bounds` instead.",
	New: func() stage.Settings { return &settings{} },
}

type settings struct {
	Upper        stage.Expr          `key:"upper" help:"The largest weight: a number, or an expression such as 5 * median(weight). An aggregate is over all rows with a weight."`
	Lower        stage.Expr          `key:"lower" help:"The smallest weight, given in the same way. A weight of zero stays zero."`
	Outliers     stage.Expr          `key:"outliers" help:"The condition of a unit that stands for itself alone. Its weight becomes 1, whatever the limits."`
	Within       []stage.Expr        `key:"within" help:"Columns whose crossed levels each keep their sum of weights. The default is one group."`
	Redistribute stage.Setting[bool] `key:"redistribute" default:"true" help:"Whether the other rows take up the excess, in proportion to their weights. Without that the sum of the weights changes."`
}

func (s *settings) Check(c *stage.Check) {
	c.ChangesWeights()
	c.Number(s.Upper)
	c.Number(s.Lower)
	c.Condition(s.Outliers)
	c.Levels(s.Within...)
	if !s.Upper.Given() && !s.Lower.Given() && !s.Outliers.Given() {
		c.Errorf(c.At, "it has nothing to do; give `upper`, `lower` or `outliers`")
	}
	if !s.Redistribute.Value && len(s.Within) > 0 {
		c.Inapplicable(s.Within[0].At, "within", "with `redistribute: false`, since no weight is spread")
	}
}

func (s *settings) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	t, err := s.read(scaling.Weighted(r))
	if err != nil {
		return nil, err
	}
	weight := r.From.Weight
	if s.Redistribute.Value {
		groups, err := terms.Group(r, s.Within, nil)
		if err != nil {
			return nil, err
		}
		weight, err = t.redistribute(groups)
		if err != nil {
			return nil, err
		}
	}
	out := r.Reweight(methods.Trimmed(r.Name, "trim less", r.From.Weight, pin(r.Name, weight, t.weights)))
	out.Prescribed = true
	t.describe(out)
	reportBroken(r, out)
	return out, nil
}
