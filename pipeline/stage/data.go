package stage

import (
	"maps"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// Data is what flows from an input or stage to the stages that read it: an Arrow record, with the
// weights and their lineage. It is immutable once its stage has returned it.
type Data struct {
	// Name is the input's or stage's own.
	Name  string
	Frame *arrowio.Frame
	// Origin identifies the file that the rows come from, by its hash.
	Origin string
	// FileRow gives each row's place in that file, from 0. It is nil if no row was removed.
	FileRow []int32
	// File is that file with all its columns, or nil if FileRow does not lead to its rows.
	// Joined lists the other files that columns were taken from.
	File   *File
	Joined []*File
	// Caveats holds what is wrong with columns that no stage has read since, by their exact name.
	Caveats map[string]problem.List
	// Live holds the lineage of the columns that have one, by their exact name.
	// For a text column it holds the codes.
	Live map[string]*live.Var

	// Weight and Units are nil before design_weights.
	Weight *live.Var
	Units  *sampling.Units
	// Unadjusted is the weight before the P-S adjustment above, or nil if there is none.
	Unadjusted *live.Var
	// Dormant marks rows whose weight is held at zero by a bound, and may not be in a replicate.
	Dormant []bool
	// Response is the product of each row's response probabilities so far, or nil for 1.
	Response []float64
	// History lists the weights of every stage that set them, oldest first.
	History []WeightSet
	// Controls lists the totals that earlier stages have met.
	Controls []Control
	// Variance is the method of the nearest variance stage above, or nil.
	Variance sampling.Method
	// Imputations holds the completed data sets of a multiple imputation. The other fields repeat the first.
	Imputations []*Data
	// SetColumn names the column that told the completed data sets apart, if each had rows of its own in the file.
	SetColumn string
	// Groupings lists the groups of rows that stages above have summarized in columns.
	Groupings []Grouping
	// Results are the tables of a stage that called [Check.Result]. Frame is then that of the first,
	// and there are no weights.
	Results []Table

	// readers tell which columns the stages on the way from the file read.
	readers []func(column string) bool
	// whole is nil unless these rows come from [Data.Divide].
	whole *whole
}

// WeightSet is the weights that one stage set.
type WeightSet struct {
	Stage  string
	Weight *live.Var
	Units  *sampling.Units
}

// Grouping is the groups within which a stage has summarized rows.
//
// Deprecated: only svypipe itself needs this.
type Grouping struct {
	Stage  string
	Within []Expr
}

// Control is a set of totals that a stage met: column j of Matrix adds up to Targets[j].
type Control struct {
	Stage   string
	Units   *sampling.Units
	Matrix  *live.Matrix
	Targets []Target
}

// Multiple bundles the completed data sets of a multiple imputation.
//
// Deprecated: only svypipe itself needs this.
func Multiple(sets []*Data) *Data {
	bundle := *sets[0]
	bundle.Imputations = sets
	return &bundle
}

// Method returns the variance method of weighted rows: that of the nearest variance stage, or the design's default.
func (d *Data) Method() sampling.Method {
	if d.Variance != nil {
		return d.Variance
	}
	return d.Units.Design.Default
}

// Active marks the rows whose values matter: those that have a weight, or all before design_weights.
// The slice is the caller's own.
func (d *Data) Active() []bool {
	if d.Weight == nil {
		return slices.Repeat([]bool{true}, d.Frame.Rows())
	}
	active := make([]bool, d.Frame.Rows())
	for row, weight := range d.Weight.Values() {
		active[row] = weight != 0
	}
	for row, dormant := range d.Dormant {
		active[row] = dormant || active[row]
	}
	return active
}

// KeepDormant lets only the marked rows stay dormant, once the others have left for good.
// Only the stage that is making d may call it.
func (d *Data) KeepDormant(marked []bool) {
	if d.Dormant == nil {
		return
	}
	dormant := make([]bool, len(marked))
	for row, m := range marked {
		dormant[row] = m && d.Dormant[row]
	}
	d.Dormant = dormant
}

// ColumnName returns the data's own spelling of a column's name.
func (d *Data) ColumnName(name string) (string, error) {
	names := d.Frame.Names()
	nameAt := func(i int) string { return names[i] }
	i, err := columnList{owner: d.Name, count: len(names), nameAt: nameAt}.find(name)
	if err != nil {
		return "", err
	}
	return names[i], nil
}

// Set adds a column, or replaces the one with exactly that name.
// Only the stage that is making d may call it.
func (d *Data) Set(name string, v Value) {
	d.Frame = d.Frame.With(name, v.Column)
	d.Caveats = maps.Clone(d.Caveats)
	delete(d.Caveats, name)
	d.Live = maps.Clone(d.Live)
	delete(d.Live, name)
	if v.Live != nil {
		if d.Live == nil {
			d.Live = map[string]*live.Var{}
		}
		d.Live[name] = v.Live
	}
}

// Rows describes the rows for which holds is true by their place in the file: "2 rows (rows 4 and 17)".
// It returns "" if there are none.
func (d *Data) Rows(holds func(row int) bool) string {
	return problem.Rows(d.Frame.Rows(), d.FileRow, holds)
}

// Value is a column with its lineage.
type Value struct {
	Column *arrowio.Column
	// Live is nil if the values do not depend on the sample. For text it holds the codes.
	Live *live.Var
}

// Var returns a number or boolean column as a step's input.
func (v Value) Var() *live.Var {
	if v.Live != nil {
		return v.Live
	}
	return live.Fixed(v.Column.Numbers())
}
