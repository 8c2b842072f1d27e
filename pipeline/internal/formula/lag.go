package formula

import (
	"errors"
	"fmt"

	"github.com/expr-lang/expr/ast"

	"svypipe/internal/moment"
)

// Panel is a [Scope] whose rows may be the same subjects in several periods.
type Panel interface {
	// Earlier returns each row's row so many periods before, or -1. ok is false if the rows are not followed.
	Earlier(periods int) (rows []int32, ok bool)
	// PeriodNames lists the periods in their order. It may be empty while an expression is only checked.
	PeriodNames() []string
}

// InWhole evaluates a call that reads other rows on the whole sample, and returns the rows at hand.
type InWhole func(call string, evaluate func(whole Env) (Value, error)) (Value, error)

// lag evaluates lag(x) or lag(x, k), which is x in the same subject's row k periods before.
func (e *evaluator) lag(n *ast.CallNode) (value, error) {
	var before Value
	var err error
	if e.InWhole == nil {
		before, err = e.earlier(n)
	} else {
		before, err = e.InWhole(fmt.Sprint(n, e.held), func(whole Env) (Value, error) {
			other := *e
			other.Env = whole
			return other.earlier(n)
		})
	}
	if err != nil {
		return value{}, err
	}
	lagged := imported("", before)
	lagged.marks = before.Column.Notes().Marks
	return lagged, nil
}

// earlier is lag where the rows of all periods are at hand.
func (e *evaluator) earlier(n *ast.CallNode) (Value, error) {
	periods, ok := lagLength(n.Arguments)
	if !ok {
		return Value{}, fmt.Errorf("%s should have the form %s, where k is a whole number of periods, from 1",
			short(n.String()), special["lag"].form)
	}
	var earlier []int32
	panel, followed := e.Scope.(Panel)
	if followed {
		earlier, followed = panel.Earlier(periods)
	}
	if !followed {
		return Value{}, errors.New("lag reads the row of the same id in an earlier period, so it needs `period` and " +
			"`id` on design_weights, and `id` on a members stage; to compare a table's estimates, use its `compare`")
	}
	if found := moment.Break(panel.PeriodNames()); found != "" {
		e.warnf("the design %s, so lag reads another period there than elsewhere; give it all periods in order, "+
			"or if this is meant, number them 1, 2, 3 for `period`", found)
	}
	x, err := e.evaluate(n.Arguments[0])
	if err != nil {
		return Value{}, err
	}
	return x.export(e.Rows).Take(e.Stage, earlier), nil
}

// lagLength returns k, and reports whether the arguments are sound.
func lagLength(arguments []ast.Node) (periods int, ok bool) {
	if len(arguments) != 2 {
		return 1, len(arguments) == 1
	}
	k, isWhole := arguments[1].(*ast.IntegerNode)
	if !isWhole {
		return 0, false
	}
	return k.Value, k.Value >= 1
}
