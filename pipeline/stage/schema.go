package stage

import (
	"slices"

	"svypipe/arrowio"
)

// Schema is what is known of an input or a stage before anything is computed.
type Schema struct {
	// Name is the input's or stage's own.
	Name   string
	Fields []Field
	// Unread lists the file's columns that no stage names.
	Unread []string
	// Design names the design_weights stage above, if there is one; the rows then have weights.
	Design string
	// Periodic says that the rows have periods, and Followed that they have ids too, so that `lag` can be read.
	Periodic, Followed bool
	// Variance names the nearest variance stage above.
	Variance string
	// Members names the nearest stage above that moved to the rows of another file.
	Members string
	// Filter names a filter stage above.
	Filter string
	// Imputation names the nearest imputation stage above, and Imputations is its number of sets if over 1.
	Imputation  string
	Imputations int
	// SetsInRows says that the number of sets is not known until a file's rows are read.
	SetsInRows bool
	// Reserved is set when the weights serve one regression only.
	Reserved *Reservation
	// Final says that the stage ends in results, and passes no rows on.
	Final bool
	// Result describes the main result of such a stage, or is nil if no stage can read it. [Check.Result] sets it.
	Result *Schema
	// Guards says that the stage withholds figures, and will return an [Output.Guard].
	Guards bool
	// Adjusts says that the stage itself changes weights or imputes. [Check.ChangesWeights] sets it.
	Adjusts bool
}

// Reservation is the regression that P-S adjusted weights were made for.
type Reservation struct {
	Stage   string
	Outcome string
	Model   []string
	Family  string
	// Exposure and Where are empty if the regression has none.
	Exposure, Where string
	// NoIntercept says that it goes through the origin.
	NoIntercept bool
}

// Field is a column's name and type.
type Field struct {
	Name string
	Type
}

// Type is the type of a column or an expression.
type Type struct {
	Kind  arrowio.Kind
	Notes arrowio.Notes
	// Expected names the imputed column whose expected values this one holds or depends on, if the
	// imputation did not name its `draw`. Such values have no true distribution.
	Expected string
	// curved says that it is not linear in them, so that its mean is distorted too.
	curved bool
}

// SchemaOf describes an input. all lists the file's columns, unread ones too.
//
// Deprecated: only svypipe itself needs this. A plugin gets its schemas from [Check].
func SchemaOf(name string, frame *arrowio.Frame, all []string) *Schema {
	s := &Schema{Name: name}
	for _, column := range frame.Names() {
		c := frame.Column(column)
		s.Fields = append(s.Fields, Field{Name: column, Type: Type{Kind: c.Kind(), Notes: c.Notes()}})
	}
	for _, column := range all {
		if frame.Column(column) == nil {
			s.Unread = append(s.Unread, column)
		}
	}
	return s
}

func (s *Schema) clone() *Schema {
	cloned := *s
	cloned.Fields = slices.Clone(s.Fields)
	return &cloned
}

// Set adds a field, or replaces the one with exactly that name.
func (s *Schema) Set(name string, t Type) {
	if i := slices.IndexFunc(s.Fields, func(f Field) bool { return f.Name == name }); i >= 0 {
		s.Fields[i].Type = t
	} else {
		s.Fields = append(s.Fields, Field{Name: name, Type: t})
	}
}

// Field finds a column by name. Case matters only where it tells two columns apart.
func (s *Schema) Field(name string) (Field, error) {
	fields := s.Fields
	nameAt := func(i int) string { return fields[i].Name }
	i, err := columnList{owner: s.Name, count: len(fields), nameAt: nameAt, unread: s.Unread}.find(name)
	if err != nil {
		return Field{}, err
	}
	return fields[i], nil
}
