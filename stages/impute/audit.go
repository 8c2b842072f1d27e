package impute

import (
	"slices"
	"strconv"

	"svypipe/internal/kernel"
	"svypipe/pipeline/stage"
)

// imputed lists the cells of a completed set for the audit. A list's also name their item.
func imputed(fillings []*filling, data *stage.Data) []stage.Imputed {
	items := make([]stage.Imputed, len(fillings))
	for i, f := range fillings {
		items[i] = stage.Imputed{
			Rows:       kernel.Marked(f.recipients),
			Column:     data.Frame.Column(f.name),
			Prediction: f.prediction,
			Donor:      f.donor,
		}
		if len(fillings) > 1 {
			items[i].Name = f.name
		}
	}
	return items
}

func (f *filling) diagnostics() stage.Diagnostics {
	d := stage.Diagnostics{
		Classes:  f.describe(f.classes),
		Listings: append([]stage.Listing{f.rates("Imputation rates by class", f.classes)}, f.listings...),
	}
	if !f.multiple { // one draw's coefficients would pass for the estimates
		d.Coefficients = f.coefficients
	}
	var rows, imputed, weight, imputedWeight float64
	for class, level := range f.tally(f.classes) {
		rows += float64(d.Classes[class].Rows)
		imputed += float64(d.Classes[class].Rows - level.Respondents)
		weight += level.Wanted
		imputedWeight += level.Wanted
		imputedWeight -= level.Weight
	}
	d.Text("variable", f.Variable.Source)
	d.Text("prediction", f.method())
	d.Text("draw", f.Draw.Value)
	d.Number("values imputed", imputed)
	d.Number("imputation rate", imputed/rows)
	d.Number("weighted imputation rate", imputedWeight/weight)
	if f.donor != nil {
		d.Number("most uses of one donor", float64(mostUses(f.donor)))
	}
	return d
}

// mostUses counts the recipients of the donor that has the most.
func mostUses(donorOf []int32) int32 {
	uses := make([]int32, len(donorOf))
	for _, donor := range donorOf {
		if donor >= 0 {
			uses[donor]++
		}
	}
	return slices.Max(uses)
}

// rates lists the share of each class that is imputed.
func (j *job) rates(title string, c classes) stage.Listing {
	listing := stage.Listing{
		Title:   title,
		Columns: []string{"class", "rows", "imputed", "imputation rate", "weighted imputation rate"},
	}
	rate := func(share float64) string { return strconv.FormatFloat(share, 'f', 4, 64) }
	for _, class := range j.describe(c) {
		imputed := class.Rows - class.Respondents
		listing.Rows = append(listing.Rows, []string{
			class.Name,
			strconv.Itoa(class.Rows),
			strconv.Itoa(imputed),
			rate(float64(imputed) / float64(class.Rows)),
			rate(1 - float64(class.WeightedRate)),
		})
	}
	return listing
}

// method names the kind of prediction.
func (s *settings) method() string {
	switch {
	case s.Draw.Value == chained:
		return "chained equations"
	case len(s.Match) > 0 && !s.Ratio.Given():
		return "linear regression on match"
	case len(s.Model) > 0:
		return s.Family.Value + " regression"
	case s.Ratio.Given():
		return "ratio"
	case s.Tree != nil:
		return "tree"
	}
	return "classes"
}
