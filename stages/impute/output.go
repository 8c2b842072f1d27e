package impute

import (
	"math"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
)

// completedData puts the recipients' values into the items, and marks them.
func (l *list) completedData(fillings []*filling, values []*live.Var) *stage.Data {
	data := l.r.Pass().Data
	for i, f := range fillings {
		data.Set(f.name, f.completed(values[i]))
		data.Set(f.flags())
	}
	return data
}

// output describes what was done in one completed set.
func (l *list) output(data *stage.Data, fillings []*filling) *stage.Output {
	out := &stage.Output{Data: data}
	completed := make([]*arrowio.Column, len(fillings))
	var cellNames []string
	var cells []*arrowio.Column
	for i, f := range fillings {
		completed[i] = data.Frame.Column(f.name)
		switch {
		case len(f.classes.names) <= 1 || i > 0 && l.sharesClasses():
			continue
		case l.sharesClasses():
			cellNames = append(cellNames, "class")
		default:
			cellNames = append(cellNames, "class for "+f.name)
		}
		cells = append(cells, f.classes.column())
	}
	out.AddImputed(imputed(fillings, data)...)
	if cells != nil {
		out.AddCells(cellNames, cells)
	}
	out.Diagnostics = l.diagnostics(fillings, completed)
	return out
}

// sharesClasses reports whether all items have the same class on every row.
func (l *list) sharesClasses() bool {
	first := l.items[0].classes
	return !slices.ContainsFunc(l.items, func(j *job) bool { return !slices.Equal(j.classes.index, first.index) })
}

// flags returns the column that marks the rows which this stage or an earlier one imputed.
func (j *job) flags() (name string, column stage.Value) {
	flags := live.Indicator(j.recipients)
	for row, earlier := range j.earlier {
		if earlier {
			flags[row] = 1
		}
	}
	name = j.flagName()
	if spelled, err := j.r.From.ColumnName(name); err == nil {
		name = spelled
	}
	return name, stage.Value{Column: arrowio.NewBooleans(flags)}
}

// completed returns y*: the imputed values for recipients, and the item as it came for all other rows.
// Its lineage is what later stages follow back to the fits.
func (f *filling) completed(values *live.Var) stage.Value {
	item, observed := f.item.Column, f.item.Live
	if observed == nil {
		observed = live.Fixed(asNumbers(item))
	}
	completed := choose(f.r.Name, f.recipients, values, observed)
	if f.applies != nil && item.Kind() == arrowio.Number {
		completed = f.withMeanForEntrants(completed)
	}
	if f.donates() && !f.multiple && completed.Live() && isCoded(item) {
		// Codes are categories, as text is. Replicates still draw them again, and their mean keeps its derivative.
		held := live.Held(f.r.Name, completed.Stepwise(), f.fixedCategories())
		completed = live.WithStepwise(f.r.Name, completed, held)
	}
	value := stage.Value{Column: f.asColumn(completed.Values()).WithNotes(item.Notes())}
	if completed.Live() {
		value.Live = completed
	}
	return value
}

// isCoded reports whether a column's numbers are labelled codes: all have a label, or it is a short scale, which may
// have labels at its ends alone. An amount with a label for its top code is not.
func isCoded(column *arrowio.Column) bool {
	const longestScale = 12
	labels := column.Notes().Labels
	if column.Kind() != arrowio.Number || labels == nil {
		return false
	}
	labelled := map[string]bool{}
	for _, label := range labels {
		labelled[label.Code] = true
	}
	_, codes := column.Codes()
	return len(codes) <= longestScale || !slices.ContainsFunc(codes, func(code string) bool { return !labelled[code] })
}

// asNumbers returns a column as its lineage holds it: text as codes, and NaN for missing.
func asNumbers(column *arrowio.Column) []float64 {
	if column.Kind() != arrowio.Text {
		return column.Numbers()
	}
	codes, _ := column.Codes()
	return kernel.CodesAsNumbers(codes)
}

// asColumn undoes [asNumbers] for the completed item. Expected values of true or false are probabilities.
func (j *job) asColumn(numbers []float64) *arrowio.Column {
	switch {
	case j.isText():
		codes, levels := j.item.Column.Codes()
		codes = slices.Clone(codes)
		for _, row := range kernel.Marked(j.recipients) {
			codes[row] = int32(numbers[row])
		}
		return arrowio.NewCodes(codes, levels)
	case j.item.Column.Kind() == arrowio.Boolean && j.Draw.Value != expected:
		return arrowio.NewBooleans(numbers)
	}
	return arrowio.NewNumbers(numbers)
}

// withMeanForEntrants serves a `where` that reads imputed values, such as a drawn filter question. A row may
// meet it in a replicate only, and has no value then. Such a row gets the item's weighted mean.
func (f *filling) withMeanForEntrants(completed *live.Var) *live.Var {
	rows := kernel.Marked(f.scope)
	weights, active := f.r.From.Weight.Values(), f.r.From.Active()
	size := sumOver(rows, weights)
	mean := 0.0
	for _, row := range rows {
		mean += weights[row] * completed.Values()[row] / size
	}
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			values, applies := in[0], in[1]
			for row, value := range values {
				if active[row] && math.IsNaN(value) && applies[row] == 1 {
					value = mean
				}
				out[row] = value
			}
		},
		Slopes: func(live.Point) ([][]float64, error) { return nil, stage.Jump(f.Where.Source) },
	}.Of(f.r.Name, completed, f.applies)
}

// choose returns chosen on the marked rows, and other on the rest. Each row's derivative goes the same way.
func choose(stage string, marks []bool, chosen, other *live.Var) *live.Var {
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			copy(out, in[1])
			for row, mark := range marks {
				if mark {
					out[row] = in[0][row]
				}
			}
		},
		Slopes: func(live.Point) ([][]float64, error) {
			byChosen := live.Indicator(marks)
			byOther := make([]float64, len(marks))
			for row, slope := range byChosen {
				byOther[row] = 1 - slope
			}
			return [][]float64{byChosen, byOther}, nil
		},
	}.Of(stage, chosen, other)
}
