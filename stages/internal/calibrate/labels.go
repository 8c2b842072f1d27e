package calibrate

import (
	"regexp"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
)

// A sample from Stata or SPSS holds codes, and a table of targets often has their labels as text.
// `by: label(sex)` sets the two side by side.

var labelCall = regexp.MustCompile(`^label\(\s*(.+?)\s*\)$`)

// inWords returns `by` for a table or a frame. There label(x) is x itself, if spelt reports that x is plain text.
func (k *Control) inWords(spelt func(column string) bool) []stage.Expr {
	by := slices.Clone(k.By)
	for i, e := range by {
		if call := labelCall.FindStringSubmatch(e.Source); call != nil && spelt(call[1]) {
			by[i].Source = call[1]
		}
	}
	return by
}

// byInSchema is `by` as it is checked against a table or a frame.
func (k *Control) byInSchema(source *stage.Schema) []stage.Expr {
	return k.inWords(func(column string) bool {
		field, err := source.Field(column)
		return err == nil && field.Kind == arrowio.Text && field.Notes.Labels == nil
	})
}

// byInData is `by` as it is evaluated on a table or a frame.
func (k *Control) byInData(source *stage.Data) []stage.Expr {
	return k.inWords(func(column string) bool {
		name, err := source.ColumnName(column)
		if err != nil {
			return false
		}
		found := source.Frame.Column(name)
		return found.Kind() == arrowio.Text && found.Notes().Labels == nil
	})
}
