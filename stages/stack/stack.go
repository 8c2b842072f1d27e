// Package stack is the stack stage, which appends the rows of several inputs or stages, its parts.
//
// A column of the stack is made of one piece from each part, found by name (columns.go). What is wrong with a column,
// such as a part that lacks it, is left on it as a caveat, and so troubles only a spec that reads it.
//
// Parts with weights are independent samples (samples.go). Their weights and live columns keep their lineages,
// which begin at the parts' own multipliers, so that variances and degrees of freedom add.
package stack

import (
	"context"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/work"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/keys"
)

// Plugin is the stack stage type.
var Plugin = stage.Plugin{
	Type: "stack",
	Help: "Appends the rows of other inputs or stages, such as the quarters of a survey. " +
		"Columns match by name, and value labels are merged. " +
		"Parts with weights keep their designs and weighting, and count as independent samples.",
	New: func() stage.Settings { return &settings{} },
}

type settings struct {
	With  []stage.Ref           `key:"with" required:"true" help:"The inputs or stages whose rows follow those of from, in this order."`
	Label stage.Setting[string] `key:"label" default:"source" help:"A name for the new column that holds each part's name. Its levels are in the order of the parts."`
}

func (s *settings) Check(c *stage.Check) {
	parts := []*stage.Schema{c.From}
	for _, ref := range s.With {
		part := c.Of(ref)
		switch {
		case part == nil:
		case slices.Contains(parts, part):
			c.Errorf(ref.At, "%s is in the stack twice; remove one", ref.Name)
		case part.Design == "" && c.From.Design != "":
			c.Errorf(ref.At, mixedParts, c.From.Name, part.Name)
		case part.Design != "" && c.From.Design == "":
			c.Errorf(ref.At, mixedParts, part.Name, c.From.Name)
		default:
			parts = append(parts, part)
		}
	}
	if c.From.Design != "" {
		checkSamples(c, parts)
	}
	c.Out.Fields = stackedFields(parts)
	c.Out.Unread = nil
	for _, part := range parts {
		s.checkLabel(c, part)
		c.Out.Unread = append(c.Out.Unread, part.Unread...)
		if part.Filter != "" {
			c.Out.Filter = part.Filter
		}
	}
	slices.Sort(c.Out.Unread)
	c.Out.Unread = slices.Compact(c.Out.Unread)
	c.Out.Set(s.Label.Value, stage.Type{Kind: arrowio.Text, Notes: s.labelNotes()})
}

const mixedParts = "%s has weights and %s has none; give both a design_weights stage, or stack the files above those"

// labelNotes say that the order of the parts is meant, even where it happens to be alphabetical.
// They repeat the column's name as its title, by which a later stack knows it.
func (s *settings) labelNotes() arrowio.Notes {
	return arrowio.Notes{Ordered: true, Title: s.Label.Value}
}

// isEarlierLabel reports whether the column is the label of a stack above. No other part is expected to have that.
func (c column) isEarlierLabel() bool {
	return !slices.ContainsFunc(c.types(always), func(t partType) bool {
		return !t.Notes.Ordered || t.Notes.Title != c.name
	})
}

// checkLabel refuses the label's name if a part has such a column, whether or not any stage reads that one.
func (s *settings) checkLabel(c *stage.Check, part *stage.Schema) {
	isLabel := func(name string) bool { return strings.EqualFold(name, s.Label.Value) }
	if slices.ContainsFunc(slices.Concat(fieldNames(part), part.Unread), isLabel) {
		c.Errorf(s.Label.At, "%s already has a column %s; give `label` another name", part.Name, s.Label.Value)
	}
}

func (s *settings) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	parts := []*stage.Data{r.From}
	for _, ref := range s.With {
		parts = append(parts, r.Of(ref))
	}
	rows := rowsOf(parts)
	if err := keys.CheckMadeRows(r, rows, len(r.From.Frame.Names())+1); err != nil {
		return nil, err
	}
	out := r.Pass()
	data := out.Data
	// The rows are no longer one file's, and are numbered afresh.
	data.FileRow = nil
	data.File = nil
	data.Joined = nil
	data.Caveats = nil
	data.Live = nil
	data.Groupings = keys.Groupings(parts...)

	var names, origins []string
	partOfRow := work.Make[int32](rows)[:0]
	for i, part := range parts {
		names = append(names, part.Name)
		origins = append(origins, part.Origin)
		partOfRow = append(partOfRow, slices.Repeat([]int32{int32(i)}, part.Frame.Rows())...)
		data.Joined = append(data.Joined, part.Files()...)
		out.Diagnostics.Number("rows of "+part.Name, float64(part.Frame.Rows()))
	}
	slices.Sort(origins) // the same files are the same rows, in any order
	data.Origin = "stack of " + strings.Join(origins, ", ")
	data.Frame = arrowio.NewFrame(len(partOfRow), nil, nil)
	setColumns(r, data, parts)
	label := arrowio.NewCodes(partOfRow, names).WithNotes(s.labelNotes())
	data.Set(s.Label.Value, stage.Value{Column: label})
	if r.From.Weight == nil {
		return out, nil
	}
	return out, stackSamples(r, out, parts, label)
}

func rowsOf(parts []*stage.Data) (rows int) {
	for _, part := range parts {
		rows += part.Frame.Rows()
	}
	return rows
}

// FitCensus appends the parts as usual, since a stack adjusts nothing.
func (s *settings) FitCensus(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	return s.Fit(ctx, r)
}
