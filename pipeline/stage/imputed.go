package stage

import (
	"math"
	"slices"

	"svypipe/arrowio"
)

// Imputed is the cells of one item that a stage has imputed.
type Imputed struct {
	// Name is empty for the one item that the stage's `variable` names.
	Name string
	Rows []int32
	// Column is the completed item. Prediction and Donor have a value for each of its rows too, or are nil.
	Column     *arrowio.Column
	Prediction []float64
	Donor      []int32
}

const imputedRecord = "imputed"

// AddImputed records what each imputed cell got, what was predicted for it, and from whom, for `explain`.
// A stage that makes several completed sets calls it for each in turn.
func (o *Output) AddImputed(items ...Imputed) {
	if len(items) == 0 {
		return
	}
	set := 0
	for _, record := range o.Records {
		if record.Name == inSet(imputedRecord, set) {
			set++
		}
	}
	o.addLater(Record{Name: imputedRecord, Frame: imputedCells(o.Data.Units.ID, items)}, set)
}

func imputedCells(id *arrowio.Column, items []Imputed) *arrowio.Frame {
	var rows, donors []int32
	var predictions []float64
	var variables []string
	values := make([]*arrowio.Column, len(items))
	for i, item := range items {
		rows = append(rows, item.Rows...)
		values[i] = item.Column.Take(item.Rows)
		for _, row := range item.Rows {
			prediction, donor := math.NaN(), int32(-1)
			if item.Prediction != nil {
				prediction = item.Prediction[row]
			}
			if item.Donor != nil {
				donor = item.Donor[row]
			}
			predictions = append(predictions, prediction)
			donors = append(donors, donor)
			variables = append(variables, item.Name)
		}
	}
	frame := arrowio.NewFrame(len(rows), []string{"id"}, []*arrowio.Column{id.Take(rows)})
	if items[0].Name != "" {
		frame = frame.With("variable", arrowio.NewText(variables))
	}
	return frame.With("value", endToEnd(values)).
		With("prediction", arrowio.NewNumbers(slices.Clone(predictions))). // without the room that it grew
		With("donor", id.Take(donors))
}

// endToEnd joins the values of several items. They become text unless all are numbers.
func endToEnd(columns []*arrowio.Column) *arrowio.Column {
	if len(columns) == 1 {
		return columns[0]
	}
	if !slices.ContainsFunc(columns, func(c *arrowio.Column) bool { return c.Kind() != arrowio.Number }) {
		numbers := make([][]float64, len(columns))
		for i, column := range columns {
			numbers[i] = column.Numbers()
		}
		return arrowio.NewNumbers(slices.Concat(numbers...))
	}
	var texts []string
	for _, column := range columns {
		for row := range column.Len() {
			texts = append(texts, column.Text(row))
		}
	}
	return arrowio.NewText(texts)
}

// AddSupplied records the imputations that came with a file, in the named columns of some of its completed sets.
// A cell counts as imputed if it differs between any of the sets.
//
// Deprecated: only svypipe itself needs this.
func (o *Output) AddSupplied(names []string, sets []*Data, recorded ...*Data) {
	var items []Imputed
	for _, name := range names {
		columns := make([]*arrowio.Column, len(sets))
		for set, data := range sets {
			columns[set] = data.Frame.Column(name)
		}
		if slices.Contains(columns, nil) {
			continue
		}
		if rows := arrowio.Differing(columns...); len(rows) > 0 {
			items = append(items, Imputed{Name: name, Rows: rows})
		}
	}
	for _, data := range recorded {
		for i := range items {
			items[i].Column = data.Frame.Column(items[i].Name)
		}
		o.AddImputed(items...)
	}
}

// addSuppliedAbove records the sets that were made above a design, since only that gives the rows their ids.
// It passes over the column that numbers the sets, and those that the design reads.
func (o *Output) addSuppliedAbove(sets []*Data, ofDesign []string) {
	names := slices.Clone(o.Data.Frame.Names())
	for _, mention := range append(slices.Clone(ofDesign), o.Data.SetColumn) {
		if skipped, err := o.Data.ColumnName(mention); err == nil {
			names = slices.DeleteFunc(names, func(name string) bool { return name == skipped })
		}
	}
	o.AddSupplied(names, sets, sets...)
}
