package stage

import (
	"fmt"
	"sync"

	"svypipe/internal/kernel"
	"svypipe/internal/words"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// whole is weighted data that has been divided.
type whole struct {
	data *Data
	// values holds a func() wholeValue for each call that the groups have asked for.
	values sync.Map
}

// wholeValue is what a call gave on all rows.
type wholeValue struct {
	formula.Value
	warnings []words.Message
	err      error
}

// Divide returns, for each list of rows in rising order, weighted data that has those rows alone. It keeps their design
// and lineage, and `lag` still reads the other rows. It is for a stage's own use, and not for its output.
//
// Deprecated: only svypipe itself needs this.
func (d *Data) Divide(stageName string, groups ...[]int32) []*Data {
	shared := &whole{data: d}
	parts := make([]*Data, len(groups))
	for i, rows := range groups {
		part := *d
		part.whole = shared
		part.Frame = d.Frame.Take(rows)
		part.FileRow = rows
		if d.FileRow != nil {
			part.FileRow = kernel.Follow(rows, d.FileRow)
		}
		part.Live = map[string]*live.Var{}
		for name, v := range d.Live {
			part.Live[name] = live.Take(stageName, v, rows)
		}
		part.Weight = live.Take(stageName, d.Weight, rows)
		part.Units = &sampling.Units{
			ID: d.Units.ID.Take(rows), IDName: d.Units.IDName, Design: d.Units.Design,
			Parent: d.Units, ParentRow: rows, Subset: true,
		}
		part.Dormant, part.Response = kernel.Pick(d.Dormant, rows), kernel.Pick(d.Response, rows)
		part.Controls = nil
		parts[i] = &part
	}
	return parts
}

// inWhole returns [formula.Env.InWhole] for an expression at some place. Each call is evaluated once for all groups.
func (s runScope) inWhole(at problem.Position) formula.InWhole {
	shared := s.From.whole
	if shared == nil {
		return nil
	}
	return func(call string, evaluate func(formula.Env) (formula.Value, error)) (formula.Value, error) {
		once, _ := shared.values.LoadOrStore(fmt.Sprint(at, call), sync.OnceValue(func() (all wholeValue) {
			env := s.On(shared.data).Sample().Expressions(at)
			env.Warn = func(message words.Message) { all.warnings = append(all.warnings, message) }
			all.Value, all.err = evaluate(env)
			return all
		}))
		all := once.(func() wholeValue)()
		for _, message := range all.warnings {
			s.Warnf(at, "%s", message)
		}
		if all.err != nil {
			return formula.Value{}, all.err
		}
		return all.Take(s.Name, s.From.Units.ParentRow), nil
	}
}
