package impute

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"svypipe/internal/kernel"
	"svypipe/pipeline/stage"
)

// drift holds an item's imputed mean in each set, after half the rounds of chained equations and after them all.
type drift struct {
	middle, last []float64
	// sources is the most units that are behind any set's values.
	sources int
}

// imputedMean returns the mean of the imputed values, or for a category the share of the commonest observed level.
func (k *link) imputedMean() float64 {
	rows := kernel.Marked(k.recipients)
	if k.level == nil || len(rows) == 0 {
		return sumOver(rows, k.current) / float64(len(rows))
	}
	counts := make([]int, len(k.levels))
	for _, row := range kernel.Marked(k.respondents) {
		counts[k.level[row]]++
	}
	commonest := int32(slices.Index(counts, slices.Max(counts)))
	share := 0.0
	for _, row := range rows {
		share += kernel.If(k.level[row] == commonest, 1/float64(len(rows)))
	}
	return share
}

// settled reports whether the sets' changes could be chance, by a paired t test at 1%.
func (d drift) settled() bool {
	changes := slices.Clone(d.last)
	kernel.Axpy(changes, -1, d.middle)
	sets := float64(len(changes))
	mean, deviation := stat.MeanStdDev(changes, nil)
	return math.Abs(mean) <= distuv.StudentsT{Sigma: 1, Nu: sets - 1}.Quantile(0.995)*deviation/math.Sqrt(sets)
}

// settling lists the drift of each item that has enough imputed values and donors to publish their mean.
func (l *list) settling() stage.Listing {
	listing := stage.Listing{
		Title:   "Unweighted mean of the imputed values, or share of the commonest level, over the rounds",
		Columns: []string{"variable", "middle round", "last round", "standard deviation between sets", "settled"},
	}
	for i, d := range l.drifts {
		if min(len(kernel.Marked(l.items[i].recipients)), d.sources) < fewDonors {
			continue
		}
		verdict := "no; raise `chained`"
		if d.settled() {
			verdict = "yes"
		}
		last, deviation := stat.MeanStdDev(d.last, nil)
		listing.Rows = append(listing.Rows, []string{
			l.items[i].name, significant(stat.Mean(d.middle, nil)), significant(last), significant(deviation), verdict,
		})
	}
	return listing
}
