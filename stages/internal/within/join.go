package within

import (
	"math"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// join makes the stage's output from those of its groups.
func join(r *stage.Run, groups *terms.Groups, outputs []*stage.Output) *stage.Output {
	out := r.Reweight(joinWeights(r.Name, groups, outputs))
	data := out.Data
	data.Dormant = pick(groups, outputs, false, func(o *stage.Output) []bool { return o.Data.Dormant })
	data.Response = pick(groups, outputs, 1, func(o *stage.Output) []float64 { return o.Data.Response })
	data.Controls = slices.Clip(data.Controls)
	for place, own := range outputs {
		for _, met := range own.Data.Controls {
			met.Targets = targetsIn(groups.Name(place), met.Targets)
			data.Controls = append(data.Controls, met)
		}
		addDiagnostics(&out.Diagnostics, groups.Name(place), own.Diagnostics)
	}
	addFacts(&out.Diagnostics, groups, outputs)
	addCells(out, groups, outputs)
	return out
}

// ownRows returns the rows of the stage's data that a group's output is about.
func ownRows(own *stage.Output) []int32 { return own.Data.Units.ParentRow }

// joinWeights gives each row the weight that it has in its own group, and 0 if it is in none.
func joinWeights(stageName string, groups *terms.Groups, outputs []*stage.Output) *live.Var {
	pieces := make([]live.Piece, len(outputs))
	for place, own := range outputs {
		pieces[place] = live.Piece{Name: groups.Name(place), Rows: ownRows(own), Var: own.Data.Weight}
	}
	return live.Merge(stageName, len(groups.Index), pieces)
}

// pick gives each row its value in a column of its own group, or absent. It returns nil if no group has the column.
func pick[T any](groups *terms.Groups, outputs []*stage.Output, absent T, column func(*stage.Output) []T) (picked []T) {
	for _, own := range outputs {
		rows := ownRows(own)
		for i, value := range column(own) {
			if picked == nil {
				picked = slices.Repeat([]T{absent}, len(groups.Index))
			}
			picked[rows[i]] = value
		}
	}
	return picked
}

// WholeOf returns the units that a group of `within` was taken from, or else the units themselves.
func WholeOf(units *sampling.Units) *sampling.Units {
	if units.Subset {
		return units.Parent
	}
	return units
}

// beforeGroup stands between a control's name and that of the group in which it was met.
const beforeGroup = " within "

// ControlOf names a target's control without its group.
func ControlOf(target stage.Target) string {
	control, _, _ := strings.Cut(target.Control, beforeGroup)
	return control
}

func targetsIn(group string, targets []stage.Target) []stage.Target {
	targets = slices.Clone(targets)
	for j := range targets {
		targets[j].Control += beforeGroup + group
	}
	return targets
}

// addDiagnostics adds all that a group reports, but for its facts, under its name.
func addDiagnostics(d *stage.Diagnostics, group string, own stage.Diagnostics) {
	d.Iterations = max(d.Iterations, own.Iterations)
	d.Targets = append(d.Targets, targetsIn(group, own.Targets)...)
	for _, class := range own.Classes {
		class.Name = group + ": " + class.Name
		d.Classes = append(d.Classes, class)
	}
	for _, coefficient := range own.Coefficients {
		coefficient.Term = group + ": " + coefficient.Term
		d.Coefficients = append(d.Coefficients, coefficient)
	}
	for _, listing := range own.Listings {
		i := slices.IndexFunc(d.Listings, func(have stage.Listing) bool { return have.Title == listing.Title })
		if i < 0 {
			i = len(d.Listings)
			columns := append([]string{"within"}, listing.Columns...)
			d.Listings = append(d.Listings, stage.Listing{Title: listing.Title, Columns: columns})
		}
		for _, row := range listing.Rows {
			d.Listings[i].Rows = append(d.Listings[i].Rows, append([]string{group}, row...))
		}
	}
}

// addFacts lists the groups' facts, with a row for each group.
func addFacts(d *stage.Diagnostics, groups *terms.Groups, outputs []*stage.Output) {
	d.Number("groups", float64(groups.Count))
	listing := stage.Listing{Title: "Each group", Columns: []string{"within"}}
	for _, own := range outputs {
		for _, fact := range own.Diagnostics.Facts {
			if !slices.Contains(listing.Columns, fact.Name) {
				listing.Columns = append(listing.Columns, fact.Name)
			}
		}
	}
	for place, own := range outputs {
		row := make([]string, len(listing.Columns))
		row[0] = groups.Name(place)
		for _, fact := range own.Diagnostics.Facts {
			text := fact.Text
			if fact.Number != nil {
				text = problem.Number(float64(*fact.Number))
			}
			row[slices.Index(listing.Columns, fact.Name)] = text
		}
		listing.Rows = append(listing.Rows, row)
	}
	d.Listings = append([]stage.Listing{listing}, d.Listings...)
}

// addCells records each row's group, with the cells that it has there.
func addCells(out *stage.Output, groups *terms.Groups, outputs []*stage.Output) {
	names := []string{"within"}
	columns := []*arrowio.Column{groups.Column()}
	for _, own := range outputs {
		for _, record := range own.Records {
			for _, name := range record.Frame.Names()[1:] { // the first is the id
				if !slices.Contains(names, name) {
					names = append(names, name)
					columns = append(columns, joinCells(groups, outputs, name, record.Frame.Column(name)))
				}
			}
		}
	}
	out.AddCells(names, columns)
}

// joinCells joins the groups' columns of one name, of which example is the first.
func joinCells(groups *terms.Groups, outputs []*stage.Output, name string, example *arrowio.Column) *arrowio.Column {
	numbers := slices.Repeat([]float64{math.NaN()}, len(groups.Index))
	texts := make([]string, len(groups.Index))
	isNumber := example.Kind() == arrowio.Number
	for _, own := range outputs {
		for _, record := range own.Records {
			column := record.Frame.Column(name)
			for i, row := range ownRows(own) {
				switch {
				case column == nil || column.Missing(i):
				case isNumber:
					numbers[row] = column.Numbers()[i]
				default:
					texts[row] = column.Text(i)
				}
			}
		}
	}
	if isNumber {
		return arrowio.NewNumbers(numbers).WithNotes(example.Notes())
	}
	return arrowio.NewText(texts)
}
