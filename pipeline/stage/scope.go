package stage

import (
	"fmt"

	"svypipe/arrowio"
	"svypipe/internal/words"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
)

// runScope is a run as expressions and estimates see it.
type runScope struct{ *Run }

func (s runScope) Column(name string) (formula.Value, error) {
	name, err := s.From.ColumnName(name)
	return formula.Value{Column: s.From.Frame.Column(name), Live: s.From.Live[name]}, err
}

func (s runScope) Weighted() bool { return s.From.Weight != nil }

func (s runScope) Earlier(periods int) (rows []int32, ok bool) {
	units := s.From.Units
	if units == nil || units.Periods == nil || units.Periods.Subject == nil {
		return nil, false
	}
	return units.Periods.Earlier(periods), true
}

func (s runScope) PeriodNames() []string {
	periods := s.From.Units.Periods
	names := make([]string, periods.Count)
	for row, period := range periods.Index {
		if period >= 0 && names[period] == "" {
			names[period] = periods.Level.Text(row)
		}
	}
	return names
}

// Weight returns the weights of a stage, or for "" the incoming ones, as an expression reads them.
func (s runScope) Weight(stage string) (formula.Value, error) {
	weight, err := s.weightOf(stage)
	if err != nil {
		return formula.Value{}, err
	}
	perUnit := live.PerUnit(s.Name, weight, s.From.Units.Multiplier(s.Name))
	return formula.Value{Column: arrowio.NewNumbers(weight.Values()), Live: perUnit}, nil
}

// weightOf gives each incoming row the weight that it, or the row that it is a member of, has in a stage.
func (s runScope) weightOf(stage string) (*live.Var, error) {
	if stage == "" {
		return s.From.Weight, nil
	}
	other := s.inputs[stage]
	if s.From.Weight == nil || other == nil || other.Weight == nil {
		return nil, fmt.Errorf("weight_of(%q) needs weights on both sides", stage)
	}
	differ := other.Imputations != nil && other.Imputations[0].Weight != other.Imputations[1].Weight
	if differ && s.From.Imputations == nil {
		return nil, fmt.Errorf("the weights of %s differ between imputations; read weight_of(%[1]q) in a derive stage",
			stage)
	}
	if _, related := s.From.Units.RowsIn(other.Units); !related {
		return nil, fmt.Errorf("stage %s weights other rows than %s, so weight_of cannot read it", stage, s.From.Name)
	}
	return s.From.Units.Inherit(s.Name, other.Units, other.Weight), nil
}

func (s runScope) Env(at problem.Position) formula.Env {
	return formula.Env{
		Scope: s, Stage: s.Name, Rows: s.From.Frame.Rows(), Active: s.From.Active, Trace: s.trace,
		Warn: func(message words.Message) { s.Warnf(at, "%s", message) }, InWhole: s.inWhole(at),
	}
}

func (s runScope) Complete(source string, at problem.Position, column *arrowio.Column, matters []bool) error {
	return s.Run.Complete(Expr{Source: source, At: at}, column, matters)
}

func (s runScope) Rows(holds func(row int) bool) string { return s.From.Rows(holds) }

func (s runScope) Warn(at problem.Position, message string) { s.Warnf(at, "%s", message) }
