package stage

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
)

// Output is what a stage returns. The engine writes its files.
type Output struct {
	Data *Data
	// WeightIn is set if the stage sets weights. It holds each row's incoming weight.
	WeightIn []float64
	// Prescribed says that the spec itself dictates the factors, so that extreme ones need no warning.
	Prescribed  bool
	Diagnostics Diagnostics
	Records     []Record
	Tables      []Table
	Exports     []Export
	// Estimates are for the engine to publish, as the stage's first table: it finds their standard errors by the
	// chain's variance method, and combines multiple imputations. They need Keys. [Check.Estimates] announces them.
	Estimates *estimate.Set
	// Confidence is the level of their intervals, or 0 for 0.95.
	Confidence float64
	// Published says what the stage's figures rest on, if [Run.Guarded] asks for that. Guard is nil unless it withholds
	// some that other stages could give away.
	Published []Published
	Guard     Guard
	// Warnings are filled in from [Run.Warnf].
	Warnings problem.List
}

// Record is an audit file about single units, stages/<stage>/<Name>.parquet.
// Its first column is `id`, and `explain` shows the rest of a unit's rows.
type Record struct {
	Name  string
	Frame *arrowio.Frame
}

// ParentRecord names the record of `id` and `parent` that a stage gets when its rows are members of the incoming ones.
//
// Deprecated: only svypipe itself needs this.
const ParentRecord = "parents"

// Export is a file for other programs, exports/<stage><Suffix>.<Format>.
type Export struct {
	Suffix string
	Format arrowio.Format
	Frame  *arrowio.Frame
	// Generated adds columns that are too many to hold at once.
	Generated *arrowio.Generated
}

// Pass returns an output that hands the incoming data on. The stage may change its Data's fields.
func (r *Run) Pass() *Output {
	data := *r.From
	data.Name = r.Name
	return &Output{Data: &data}
}

// Reweight returns an output that hands the incoming data on with new weights.
func (r *Run) Reweight(weight *live.Var) *Output {
	out := r.Pass()
	if r.From.Weight != nil {
		out.WeightIn = r.From.Weight.Values()
	} else {
		out.WeightIn = kernel.Ones(len(weight.Values()))
	}
	out.Data.Weight = weight
	return out
}

// AddCells records the class or cells of each unit, for `explain`.
func (o *Output) AddCells(names []string, columns []*arrowio.Column) {
	id := o.Data.Units.ID
	frame := arrowio.NewFrame(id.Len(), []string{"id"}, []*arrowio.Column{id})
	for i, name := range names {
		if name == "id" {
			name = "id (cell)"
		}
		frame = frame.With(name, columns[i])
	}
	o.Records = append(o.Records, Record{Name: "cells", Frame: frame})
}

// addRecordsOf adds the audit files of a completed data set after the first.
func (o *Output) addRecordsOf(later *Output, set int) {
	for _, record := range later.Records {
		o.addLater(record, set)
	}
	if later.WeightIn != nil {
		o.addLater(later.Weights(), set)
	}
}

// addLater adds a set's audit file, which holds only what differs from the first set's.
func (o *Output) addLater(record Record, set int) {
	if first := o.record(record.Name); first != nil {
		record.Frame = record.Frame.Sharing(first)
	}
	record.Name = inSet(record.Name, set)
	o.Records = append(o.Records, record)
}

// record returns the audit file of some name, or nil.
func (o *Output) record(name string) *arrowio.Frame {
	if i := slices.IndexFunc(o.Records, func(r Record) bool { return r.Name == name }); i >= 0 {
		return o.Records[i].Frame
	}
	return nil
}

// inSet names a set's audit file. All but the first are numbered.
func inSet(name string, set int) string {
	if set == 0 {
		return name
	}
	return fmt.Sprintf("%s_%d", name, set+1)
}

// Weights returns the audit file of a stage that sets weights.
// The factor is missing where the incoming weight is zero.
func (o *Output) Weights() Record {
	weights := o.Data.Weight.Values()
	factors := make([]float64, len(weights))
	for row, weight := range weights {
		factors[row] = math.NaN()
		if o.WeightIn[row] != 0 {
			factors[row] = weight / o.WeightIn[row]
		}
	}
	frame := arrowio.NewFrame(len(weights), nil, nil).
		With("id", o.Data.Units.ID).
		With("weight_in", arrowio.NewNumbers(o.WeightIn)).
		With("factor", arrowio.NewNumbers(factors)).
		With("weight", arrowio.NewNumbers(weights))
	return Record{Name: "weights", Frame: frame}
}

// review holds tables and new weights to what every stage must meet, and adds the weights to the history.
func (r *Run) review(out *Output) error {
	if out == nil || out.Data == nil {
		return errors.New("its plugin returned no data; start the output with Pass or Reweight")
	}
	for _, table := range out.Tables {
		if err := table.review(); err != nil {
			return err
		}
	}
	if out.WeightIn == nil {
		return nil
	}
	data := out.Data
	weights := data.Weight.Values()
	if rows := data.Rows(func(row int) bool { return notFinite(weights[row]) }); rows != "" {
		return fmt.Errorf("the weight is not a finite number in %s", rows)
	}
	if !slices.ContainsFunc(weights, func(w float64) bool { return w != 0 }) {
		return errors.New("it leaves no row with a weight; check its conditions and targets")
	}
	set := WeightSet{Stage: r.Name, Weight: data.Weight, Units: data.Units}
	data.History = append(slices.Clip(data.History), set)
	out.Diagnostics.Weights = Summarize(weights)
	if r.From.Units == data.Units && !out.Prescribed {
		r.warnOfSpread(out.WeightIn, weights, &out.Diagnostics)
	} else if u := data.Units; u != r.From.Units && u != nil && u.Parent != nil && u.Parts == nil {
		parents := arrowio.NewFrame(u.ID.Len(), nil, nil).With("id", u.ID).With("parent", u.Parent.ID.Take(u.ParentRow))
		out.Records = append(out.Records, Record{Name: ParentRecord, Frame: parents})
	}
	return nil
}
