package stack

import (
	"cmp"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/methods"
)

// This file stacks parts that have weights.

// checkSamples refuses the parts whose weights no stage may change, and describes the stack as a sample of its own.
func checkSamples(c *stage.Check, parts []*stage.Schema) {
	const mostSamples = 200 // each pair is searched for units that they share
	if len(parts) > mostSamples {
		c.Errorf(c.At, "it stacks %d weighted stages, and the limit is %d; stack their files above one "+
			"design_weights stage, and list the `label` among its `strata`", len(parts), mostSamples)
	}
	for _, part := range parts {
		c.On(part).ChangesWeights()
		c.Out.Imputation = cmp.Or(c.Out.Imputation, part.Imputation)
		c.Out.Imputations = max(c.Out.Imputations, part.Imputations)
		c.Out.SetsInRows = c.Out.SetsInRows || part.SetsInRows
	}
	c.Out.Design = c.Name
}

// stackSamples gives the stacked rows their parts' weights, and a design that is made of their parts' designs.
func stackSamples(r *stage.Run, out *stage.Output, parts []*stage.Data, label *arrowio.Column) error {
	design, err := stackDesigns(r, parts)
	if err != nil {
		return err
	}
	warnOfOverlap(r, design.Parts)

	data := out.Data
	data.Units = stackUnits(design, parts)
	data.Dormant = endToEnd(parts, false, func(part *stage.Data) []bool { return part.Dormant })
	data.Response = endToEnd(parts, 1, func(part *stage.Data) []float64 { return part.Response })
	// Earlier weights and targets belong to the rows of one part.
	data.History = nil
	data.Controls = nil

	var weights []*live.Var
	for _, part := range parts {
		weights = append(weights, part.Weight)
	}
	data.Weight = methods.Stacked(design, live.Stack(r.Name, weights...))
	out.Records = append(out.Records, partsRecord(data.Units, label))
	out.WeightIn = data.Weight.Values()
	out.Prescribed = true
	return nil
}

// partsRecord leads `explain` from each row back to its part, and its id there.
func partsRecord(units *sampling.Units, label *arrowio.Column) stage.Record {
	var before []string
	for _, part := range units.Parts {
		before = appendIDs(before, "", part)
	}
	frame := arrowio.NewFrame(len(before), nil, nil).
		With("id", units.ID).
		With("parent", arrowio.NewText(before)).
		With("part", label)
	return stage.Record{Name: "parents", Frame: frame}
}

// endToEnd joins a value for each row of each part, where nil stands for usual on all. It is nil if all are.
func endToEnd[T any](parts []*stage.Data, usual T, of func(*stage.Data) []T) (all []T) {
	if !slices.ContainsFunc(parts, func(part *stage.Data) bool { return of(part) != nil }) {
		return nil
	}
	for _, part := range parts {
		values := of(part)
		if values == nil {
			values = slices.Repeat([]T{usual}, part.Frame.Rows())
		}
		all = append(all, values...)
	}
	return all
}

// stackDesigns returns the design whose parts are those that drew the rows. A part that is a stack gives its own parts.
func stackDesigns(r *stage.Run, parts []*stage.Data) (*sampling.Design, error) {
	design := &sampling.Design{Stage: r.Name, Default: &methods.Linearization{}}
	var multipliers []*live.Var
	for _, part := range parts {
		if own := part.Units.Design; own.Layout.Pooled != nil {
			return nil, problem.At(r.At, "the design %s of %s has `period`, which a stack of weighted stages cannot "+
				"keep; stack the files above one design_weights stage with `period`, and list the source in `strata`",
				own.Stage, part.Name)
		}
		drawn := part.Units.Design.Parts
		if drawn == nil {
			drawn = []*sampling.Design{part.Units.Design}
		}
		for _, own := range drawn {
			if slices.Contains(design.Parts, own) {
				return nil, problem.At(r.At, "%s and an earlier part both hold the sample of stage %s, so they are "+
					"not independent; stack each sample once, and give its rows different weights with rescale",
					part.Name, own.Stage)
			}
			design.Parts = append(design.Parts, own)
			design.Weight = append(design.Weight, own.Weight...)
			multipliers = append(multipliers, own.Multiplier)
		}
	}
	design.Multiplier = methods.Stacked(design, live.Stack(r.Name, multipliers...))
	design.Layout = sideBySide(design.Parts)
	return design, nil
}

// stackUnits names the stack's rows, and its design's. They differ if some part has the members of its sampled rows.
func stackUnits(design *sampling.Design, parts []*stage.Data) *sampling.Units {
	units := &sampling.Units{IDName: "id", Design: design}
	var ids, sampledIDs []string
	var sampledRow []int32
	hasMembers := false
	for _, part := range parts {
		sampled := part.Units.Design.Units
		rows, _ := part.Units.RowsIn(sampled)
		hasMembers = hasMembers || rows != nil
		if rows == nil {
			rows = kernel.Sequence(part.Frame.Rows())
		}
		sampledRow = appendShifted(sampledRow, rows, len(sampledIDs))
		sampledIDs = appendIDs(sampledIDs, part.Name+"/", sampled)
		ids = appendIDs(ids, part.Name+"/", part.Units)
		units.Parts = append(units.Parts, part.Units)
	}
	units.ID = inOrder(ids)
	design.Units = units
	if hasMembers {
		design.Units = &sampling.Units{ID: inOrder(sampledIDs), IDName: "id", Design: design}
		units.Parent = design.Units
		units.ParentRow = sampledRow
	}
	return units
}

func appendIDs(ids []string, prefix string, units *sampling.Units) []string {
	for row := range units.ID.Len() {
		ids = append(ids, prefix+units.ID.Text(row))
	}
	return ids
}

// inOrder makes a column of unique ids, with its levels in their own order.
func inOrder(ids []string) *arrowio.Column { return arrowio.NewCodes(kernel.Sequence(len(ids)), ids) }

// appendShifted appends an index whose numbers are to follow so many others. A -1 stays.
func appendShifted(all, index []int32, before int) []int32 {
	for _, i := range index {
		if i >= 0 {
			i += int32(before)
		}
		all = append(all, i)
	}
	return all
}

// warnOfOverlap warns of the first two parts that seem to hold the same units.
func warnOfOverlap(r *stage.Run, parts []*sampling.Design) {
	for i, a := range parts {
		for _, b := range parts[i+1:] {
			warning := methods.Overlap(a, b)
			if warning == "" && a.File == b.File && slices.Equal(a.FileRow, b.FileRow) {
				warning = "the samples of stages " + a.Stage + " and " + b.Stage + " count as independent, but they " +
					"are the same rows of the same data, so standard errors are too small; stack each sample once"
			}
			if warning != "" {
				r.Warnf(r.At, "%s", warning)
				return
			}
		}
	}
}
