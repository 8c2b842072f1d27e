package calibration

import (
	"context"
	"fmt"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/calibrate"
	"svypipe/stages/internal/terms"
	"svypipe/stages/internal/within"
)

// Response is the stage type `response_calibration`.
var Response = stage.Plugin{
	Type: "response_calibration",
	Help: "Adjusts for nonresponse by fitting a response model so that the respondents meet control totals. " +
		"The model's terms need to be known for respondents only.",
	New: func() stage.Settings { return &responseSettings{} },
}

type responseSettings struct {
	Respondent stage.Expr               `key:"respondent" required:"true" help:"The condition that marks a respondent. For a file of respondents only, it is true."`
	Unit       []stage.Expr             `key:"unit" help:"Columns whose crossed levels are groups of rows that respond or are subsampled together, such as schools. It changes only the variance. The default is the design's cluster if response never varies within one and chance cannot explain that, and otherwise the row."`
	Controls   []calibrate.Control      `key:"controls" required:"true" help:"The totals for the respondents to meet. One without a source is estimated from all rows with the incoming weights."`
	Within     []stage.Expr             `key:"within" help:"Columns, such as the quarter or the country, whose groups are each fitted on their own. A control's table, frame or stage is matched on those of them that it has."`
	Model      []stage.Expr             `key:"model" empty:"true" help:"The terms that response depends on; [] gives all respondents one factor. By default they are the controls, and the incoming count is added unless a control implies a count."`
	Method     stage.Setting[string]    `key:"method" default:"logistic" enum:"logistic,raking,linear" help:"The shape of the factor. Only logistic keeps every response probability at or below 1."`
	Bounds     []stage.Setting[float64] `key:"bounds" help:"The smallest and the largest factor."`
	Project    stage.Setting[bool]      `key:"project" default:"false" help:"Allows more controls than the model has terms, by meeting the combinations of them that best predict the terms."`
}

func (s *responseSettings) ReadsWhole() []stage.Ref { return calibrate.ReadsWhole(s.Controls) }

func (s *responseSettings) Check(c *stage.Check) {
	c.ChangesWeights()
	c.Condition(s.Respondent)
	c.Levels(s.Unit...)
	calibrate.CheckControls(c, s.Controls, true)
	calibrate.CheckWithin(c, s.Within, s.Controls)
	calibrate.CheckBounds(c, "bounds", s.Bounds, calibrate.Method(s.Method.Value))
	terms.CheckModel(c, s.Model)
	if s.Model == nil {
		c.Inapplicable(s.Project.At, "project", "without a `model`")
		return
	}
	for _, control := range s.Controls {
		c.Inapplicable(control.Penalty.At, "penalty", "beside a `model`, where a control has no term of its own")
	}
}

func (s *responseSettings) Fit(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	return within.Fit(ctx, r, s.Within, calibrate.Order(s.Controls), func(group within.Group) (*stage.Output, error) {
		return s.fit(ctx, group.Run, calibrate.InGroup(s.Controls, group))
	})
}

// fit solves Σ v R F(x'λ) c = T (Kott 2022, equation 18). Only respondents are in that sum,
// so x may hold what is known of them alone, even a survey variable.
func (s *responseSettings) fit(ctx context.Context, r *stage.Run, controls []calibrate.Control) (*stage.Output, error) {
	if controls == nil && s.Model != nil {
		return nil, problem.At(r.At, "the first group has no control to fit the `model` with; "+
			"add some without `previous`")
	}
	responded, err := r.Condition(s.Respondent, nil)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(responded, true) {
		return nil, problem.At(s.Respondent.At, "no row with a weight meets `respondent: %s`; check the condition",
			s.Respondent.Source)
	}
	respondents := calibrate.NewRespondents(r, responded)
	if err := respondents.FindUnit(r, s.Unit, "respondent"); err != nil {
		return nil, err
	}
	weight := live.Product(r.Name, r.From.Weight, respondents.R)
	margins, err := s.margins(r, controls, responded)
	if err != nil {
		return nil, err
	}
	p := calibrate.Problem{
		Run:     r,
		Margins: margins,
		Weight:  weight,
		Method:  calibrate.Method(s.Method.Value),
		Bounds:  calibrate.FactorBounds("bounds", s.Bounds),
		Project: s.Project.Value,
	}
	if s.Model != nil {
		model, err := terms.NewModel(r, s.Model, margins.Rows, nil)
		if err != nil {
			return nil, err
		}
		p.Model = model.Columns
	}
	result, err := p.Solve(ctx)
	if err != nil {
		return nil, err
	}
	if rows := result.Negative(); rows != "" {
		return nil, fmt.Errorf("it makes the weight negative in %s; "+
			"use `method: logistic` or `raking`, or set `bounds`", rows)
	}
	out := result.Output()
	respondents.Record(out)
	respondents.DescribeUnit(&out.Diagnostics)
	describeResponse(r, out, responded)
	warnOfPooledPeriods(r, out)
	return out, nil
}

// margins adds the incoming count where the controls are also the model, and lack its intercept.
func (s *responseSettings) margins(
	r *stage.Run, controls []calibrate.Control, responded []bool,
) (*calibrate.Margins, error) {
	margins, err := calibrate.NewMargins(r, controls, responded)
	if err != nil || s.Model != nil {
		return margins, err
	}
	if spans, err := margins.SpansCount(); spans || err != nil {
		return margins, err
	}
	count := calibrate.Control{At: r.At}
	return calibrate.NewMargins(r, append([]calibrate.Control{count}, controls...), responded)
}

// describeResponse takes 1 over a respondent's factor as its probability. With their new weights,
// the respondents estimate how those probabilities spread over everyone.
func describeResponse(r *stage.Run, out *stage.Output, responded []bool) {
	d := &out.Diagnostics
	calibrate.DescribeRates(d, r.From, responded)
	weights := out.Data.Weight.Values()
	probabilities := make([]float64, len(weights))
	low := 0
	for row, w := range weights {
		if w == 0 {
			continue
		}
		probabilities[row] = min(out.WeightIn[row]/w, 1)
		if probabilities[row] < calibrate.LowRate {
			low++
		}
	}
	d.Number("mean response probability", kernel.Dot(weights, probabilities)/kernel.Sum(weights))
	d.Number("R-indicator", calibrate.RIndicator(weights, probabilities))
	// In a file of respondents only, large factors may just bring the weights to the scale of the targets.
	if low > 0 && !slices.Equal(responded, r.From.Active()) {
		r.Warnf(r.At, "the fitted response probability is under %g%% for %s, so each stands for many others; "+
			"wider cells or `bounds` would temper the factors", 100*calibrate.LowRate, problem.Count(low, "respondent"))
	}
}
