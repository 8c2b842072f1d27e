package stage

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
)

// Run gives a stage its data, and evaluates expressions over it. It is for one goroutine.
//
// Several methods take matters, which marks the rows on which a missing value is an error.
// Nil stands for [Data.Active].
type Run struct {
	// Name and At are the stage's, and Dir is the folder of the spec.
	Name string
	At   problem.Position
	Dir  string
	// From is the data that expressions read.
	From *Data
	// Below a multiple imputation, From is number Set of Sets completed data sets. Otherwise both are 0.
	Set, Sets int
	// Guarded says that some stage of the folder has a [Guard], which needs [Output.Published].
	Guarded bool

	seed       int64
	estimators []estimate.Estimator
	inputs     map[string]*Data
	warnings   *warnings
	secrets    *secrets
	trace      func(source string, value float64)
	within     *formula.Groups
}

// Of returns the data of another input or stage.
func (r *Run) Of(ref Ref) *Data { return r.inputs[ref.Name] }

// On returns a run of the same stage whose expressions read other data.
func (r *Run) On(data *Data) *Run {
	other := *r
	other.From = data
	return &other
}

// Within returns a run in whose expressions sum, mean, count, min and max run over each group, and count all its rows.
// group gives each row's group among count, or -1. No group may be empty.
func (r *Run) Within(group []int32, count int) *Run {
	other := *r
	other.within = &formula.Groups{Index: group, Count: count}
	return &other
}

// Quiet returns a run whose warnings are dropped. It suits data that the stage has made up, and the user never sees.
func (r *Run) Quiet() *Run {
	other := *r
	other.warnings = &warnings{}
	return &other
}

// Collecting returns a run that hands its warnings to collect, for the stage to reword and pass to [Run.Heed].
// Runs that collect apart may serve different goroutines.
func (r *Run) Collecting(collect func(problem.Problem)) *Run {
	other := *r
	other.warnings = &warnings{collect: collect}
	return &other
}

// Tracing returns a run that tells trace the value of each aggregate, such as max(weight), that it evaluates.
func (r *Run) Tracing(trace func(source string, value float64)) *Run {
	other := *r
	other.trace = trace
	return &other
}

// Warnf reports something that the user should look at. A zero position stands for the stage's own.
// Warnings are published in the report, so a unit's id or value goes in as [problem.Private].
func (r *Run) Warnf(at problem.Position, format string, args ...any) {
	r.warnings.add(r.Set, problem.Warning(problem.Fit, at, format, args...), format)
}

// Rand returns one of the stage's random streams. It depends on the stage's own seed if that is
// given, and else on the spec's seed and the stage's name.
func (r *Run) Rand(own Setting[int], stream int) *rand.Rand {
	key := fmt.Sprintf("%d/%s/%d", r.seed, r.Name, stream)
	if own.Given() {
		key = fmt.Sprintf("%d//%d", own.Value, stream)
	}
	return rand.New(rand.NewChaCha8(sha256.Sum256([]byte(key))))
}

// Value evaluates an expression of any type, and leaves missing values missing.
func (r *Run) Value(e Expr) (Value, error) { return r.evaluate(e, formula.Any) }

// Levels evaluates an expression that makes groups. A live result is text, so that its
// lineage holds codes.
func (r *Run) Levels(e Expr) (Value, error) { return r.evaluate(e, formula.Levels) }

// Truth evaluates a condition as 1, 0 or missing, with its lineage.
func (r *Run) Truth(e Expr) (Value, error) { return r.evaluate(e, formula.Condition) }

// Number evaluates a number with its lineage. It is finite everywhere: 0 stands where a value
// that does not matter is not.
func (r *Run) Number(e Expr, matters []bool) (*live.Var, error) {
	v, err := r.evaluate(e, formula.Number)
	if err == nil {
		err = r.Complete(e, v.Column, matters)
	}
	if err != nil {
		return nil, err
	}
	r.WarnOfNonanswers(e, v.Column, matters)
	return v.Finite(r.Name), nil
}

// WarnOfNonanswers warns if column, the value of e, comes from a code that is labelled as a refusal or "don't know"
// on a row that matters. It is for a value that is taken as a quantity, and [Run.Number] calls it.
func (r *Run) WarnOfNonanswers(e Expr, column *arrowio.Column, matters []bool) {
	r.warnOf(formula.NonanswerWarning, e, column, matters)
}

// WarnOfOmission warns if it depends on a row's answers whether column, the value of e, is missing there.
// It is for a stage that is about to leave out the missing rows among those that matter.
func (r *Run) WarnOfOmission(e Expr, column *arrowio.Column, matters []bool) {
	r.warnOf(formula.OmissionWarning, e, column, matters)
}

// doubt returns a warning about the rows of a source's value that count, or "".
type doubt func(source string, column *arrowio.Column, counts func(row int) bool) string

func (r *Run) warnOf(find doubt, e Expr, column *arrowio.Column, matters []bool) {
	counts := func(row int) bool {
		if matters == nil { // few columns have any row to ask about
			matters = r.From.Active()
		}
		return matters[row]
	}
	if warning := find(e.Source, column, counts); warning != "" {
		r.Warnf(e.At, "%s", warning)
	}
}

// Finite is [Value.Var] with 0 in place of missing and infinite values.
func (v Value) Finite(stage string) *live.Var {
	numbers := v.Column.Numbers()
	if !slices.ContainsFunc(numbers, notFinite) {
		return v.Var()
	}
	finite := make([]bool, len(numbers))
	for row, x := range numbers {
		finite[row] = kernel.Finite(x)
	}
	return live.Only(stage, v.Var(), finite)
}

func notFinite(x float64) bool { return !kernel.Finite(x) }

// Fixed is [Run.Number] for a value that replicates and derivatives hold fixed, such as a bound.
func (r *Run) Fixed(e Expr, matters []bool) ([]float64, error) {
	v, err := r.Number(e, matters)
	if err != nil {
		return nil, err
	}
	return v.Values(), nil
}

// Condition marks the rows that matter and meet a condition. The result is held fixed.
// A condition that is not given holds everywhere.
func (r *Run) Condition(e Expr, matters []bool) ([]bool, error) {
	if matters == nil {
		matters = r.From.Active()
	}
	holds := slices.Clone(matters)
	if !e.Given() {
		return holds, nil
	}
	v, err := r.Truth(e)
	if err == nil {
		err = r.Complete(e, v.Column, matters)
	}
	if err != nil {
		return nil, err
	}
	for row, x := range v.Column.Numbers() {
		holds[row] = holds[row] && x == 1
	}
	return holds, nil
}

// Complete returns an error if column, the value of e, is missing or infinite on a row that matters.
func (r *Run) Complete(e Expr, column *arrowio.Column, matters []bool) error {
	if column.CountMissing() == 0 && !slices.ContainsFunc(column.Numbers(), notFinite) {
		return nil
	}
	if matters == nil {
		matters = r.From.Active()
	}
	if !lacksValue(column, matters) {
		return nil
	}
	bad := func(row int) bool {
		infinite := column.Kind() != arrowio.Text && notFinite(column.Numbers()[row])
		return matters[row] && (column.Missing(row) || infinite)
	}
	where := r.From.Rows(bad)
	var causes []string
	mentions := e.Mentions()
	for _, mention := range mentions.Columns {
		// Inside lag, it is another row's value that counts.
		if name, err := r.From.ColumnName(mention); err == nil && !slices.Contains(mentions.OnlyEarlier, mention) {
			read := r.From.Frame.Column(name)
			if rows := r.From.Rows(func(row int) bool { return bad(row) && read.Missing(row) }); rows != "" {
				causes = append(causes, fmt.Sprintf("column %s is missing in %s", mention, rows))
			}
		}
	}
	if causes == nil && mentions.Lags && column.CountMissing() > 0 {
		missing := problem.New(problem.MissingValue, e.At, "%s is missing in %s, "+
			"as `lag` is wherever the id had no row or no value in the earlier period", e.Source, where)
		return missing.WithCure("keep to the rows with `present(lag(…))`, or give a value with `??`")
	}
	if causes == nil {
		return problem.New(problem.Data, e.At, "%s has no finite value in %s; "+
			"look for a division by zero, or the logarithm of a value that is not positive", e.Source, where)
	}
	missing := problem.New(problem.MissingValue, e.At, "%s", strings.Join(causes, ", and "))
	return missing.WithCure("impute it, or give a value with `??`")
}

// lacksValue reports whether a column is missing or infinite on a marked row.
// Missing values come at random, so its loops take no branch.
func lacksValue(column *arrowio.Column, marked []bool) bool {
	found := 0
	if column.Kind() == arrowio.Text {
		codes, _ := column.Ranks()
		for row, code := range codes {
			found |= kernel.Bit(marked[row]) & kernel.Bit(code < 0)
		}
	}
	for row, x := range column.Numbers() {
		found |= kernel.Bit(marked[row]) & kernel.Bit(notFinite(x))
	}
	return found != 0
}

func (r *Run) evaluate(e Expr, use formula.Use) (Value, error) {
	env := runScope{r}.Env(e.At)
	if r.From.Weight != nil {
		env = r.Sample().Expressions(e.At)
	}
	env.Within = r.within
	v, err := formula.Evaluate(e.Source, use, env)
	if err != nil {
		return Value{}, problem.New(problem.Data, e.At, "%v", err)
	}
	return Value{Column: v.Column, Live: v.Live}, nil
}
