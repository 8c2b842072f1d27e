package impute

import (
	"math"
	"slices"
	"strconv"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/stage"
)

// diagnostics describes one item as it is, and a list by putting each item's name to what is its own.
func (l *list) diagnostics(fillings []*filling, completed []*arrowio.Column) stage.Diagnostics {
	var d stage.Diagnostics
	if len(fillings) == 1 {
		d = fillings[0].diagnostics()
	} else {
		d.Text("prediction", l.method())
		d.Text("draw", fillings[0].Draw.Value)
		for _, f := range fillings {
			f.addDiagnostics(&d)
		}
	}
	if l.isBlock() && fillings[0].donor != nil {
		d.Number("most uses of one donor", float64(mostUses(fillings[0].donor)))
	}
	if len(fillings) > 1 || l.Draw.Value == nearest || l.Draw.Value == chained || l.AddTo.Given() {
		comparison := stage.Listing{
			Title:   "Imputed beside observed values",
			Columns: []string{"variable", "weighted statistic", "observed", "imputed"},
		}
		for i, f := range fillings {
			comparison.Rows = append(comparison.Rows, f.compare(completed[i])...)
		}
		d.Listings = slices.Insert(d.Listings, 0, comparison)
	}
	return d
}

// addDiagnostics adds those of one item to a list's. Its rates count each row that has the item, donor or not.
func (f *filling) addDiagnostics(d *stage.Diagnostics) {
	item, reported := *f.job, *f
	item.respondents = f.answered()
	reported.job = &item
	if f.isBlock() {
		reported.donor = nil // the list counts its uses, once
	}
	own := reported.diagnostics()
	for _, fact := range own.Facts {
		if fact.Number != nil {
			d.Number(f.name+": "+fact.Name, float64(*fact.Number))
		}
	}
	for _, c := range own.Coefficients {
		d.Coefficients = append(d.Coefficients, stage.Coefficient{Term: f.name + ": " + c.Term, Estimate: c.Estimate})
	}
	for _, listing := range own.Listings {
		listing.Title += ": " + f.name
		d.Listings = append(d.Listings, listing)
	}
}

// answered marks the rows in scope that have the item.
func (j *job) answered() []bool {
	answered := slices.Clone(j.scope)
	for row, recipient := range j.recipients {
		answered[row] = answered[row] && !recipient
	}
	return answered
}

// sources counts the units whose answers are behind the imputed values: the donors that were copied, or else the
// respondents of the recipients' classes.
func (f *filling) sources() int {
	used := make([]bool, len(f.scope))
	hasRecipients := make([]bool, len(f.classes.names))
	copies := f.donates() && f.donor != nil
	for _, row := range kernel.Marked(f.recipients) {
		hasRecipients[f.classes.index[row]] = true
		if copies {
			used[f.donor[row]] = true
		}
	}
	if !copies {
		for _, row := range kernel.Marked(f.respondents) {
			used[row] = hasRecipients[f.classes.index[row]]
		}
	}
	return len(kernel.Marked(used))
}

// compare gives the mean and standard deviation of an item's observed and imputed values, or its levels' shares.
// Diagnostics are published, so it gives nothing of fewer than five units, and names no level that is so rare.
func (f *filling) compare(completed *arrowio.Column) (lines [][]string) {
	observed, imputed := kernel.Marked(f.answered()), kernel.Marked(f.recipients)
	if f.sources() < fewDonors {
		imputed = nil
	}
	weights := f.r.From.Weight.Values()
	add := func(name string, statistic func(rows []int32) float64) {
		line := []string{f.name, name, "", ""}
		for i, rows := range [][]int32{observed, imputed} {
			if len(rows) >= fewDonors {
				line[2+i] = significant(statistic(rows))
			}
		}
		lines = append(lines, line)
	}
	meanOf := func(rows []int32, value func(row int32) float64) (mean float64) {
		for _, row := range rows {
			mean += weights[row] * value(row)
		}
		return mean / sumOver(rows, weights)
	}
	if completed.Kind() != arrowio.Text {
		y := completed.Numbers()
		mean := func(rows []int32) float64 { return meanOf(rows, func(row int32) float64 { return y[row] }) }
		add("mean", mean)
		add("standard deviation", func(rows []int32) float64 {
			centre := mean(rows)
			return math.Sqrt(meanOf(rows, func(row int32) float64 { return (y[row] - centre) * (y[row] - centre) }))
		})
		return lines
	}
	const mostLevels = 20
	codes, levels := completed.Codes()
	counts := make([]int, len(levels))
	for _, row := range observed {
		counts[codes[row]]++
	}
	for code, level := range levels {
		if counts[code] >= fewDonors && len(levels) <= mostLevels {
			isLevel := func(row int32) float64 { return kernel.If(int(codes[row]) == code, 1) }
			add("share of "+f.name+"="+level, func(rows []int32) float64 { return meanOf(rows, isLevel) })
		}
	}
	return lines
}

// significant writes a number with four significant digits.
func significant(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 4, 64), 64) // it reads what it wrote
	return arrowio.FormatNumber(rounded)
}
