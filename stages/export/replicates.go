package export

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/work"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/methods"
)

// replicationOf returns the replicates of the nearest variance stage, or nil if it has none.
func replicationOf(data *stage.Data) *methods.Replication {
	replication, _ := data.Variance.(*methods.Replication)
	return replication
}

// addReplicates adds the replicate weights to the output's one export, and their coefficients as a second.
func (s *settings) addReplicates(r *stage.Run, chosen selection, columns []column, out *stage.Output) error {
	replication := replicationOf(chosen.sets[0])
	for _, set := range chosen.sets {
		if !slices.Equal(replicationOf(set).Dropped, replication.Dropped) {
			return errors.New("different replicates failed in different imputations, " +
				"so one set of columns cannot hold them; widen cells or bounds until none fails")
		}
	}
	if len(chosen.sets) == 1 {
		warnOfLive(r, columns)
	}
	if lacking, material := replication.Lacking(chosen.sets[0].Weight); lacking != "" {
		out.Diagnostics.Text("variance left out", lacking)
		if material {
			r.Warnf(r.At, "%s; no `corrections` can put it into the columns, so standard errors that another "+
				"program computes are too small; tell the file's users, or give the variance stage the design's "+
				"`strata` or `cluster`, which drops the finite population correction", lacking)
		}
	}
	coefficients := replication.Coefficients()
	names := make([]string, len(coefficients))
	numbers := make([]float64, len(coefficients))
	for i := range names {
		names[i] = s.WeightName.Value + "_" + strconv.Itoa(i+1)
		numbers[i] = float64(i + 1)
	}
	generate := func(ctx context.Context, emit func(int, []float64) error) error {
		return chosen.generate(ctx, len(names), emit)
	}
	out.Exports[0].Generated = &arrowio.Generated{Names: names, Each: generate}
	// Another program needs them for the variance, which is Σ coefficient × (a replicate's estimate − the centre)².
	listed := arrowio.NewFrame(len(names), nil, nil).
		With("replicate", arrowio.NewNumbers(numbers)).
		With("column", arrowio.NewText(names)).
		With("coefficient", arrowio.NewNumbers(coefficients))
	out.Exports = append(out.Exports, stage.Export{Suffix: "_coefficients", Format: arrowio.CSV, Frame: listed})
	out.Diagnostics.Text("method", string(replication.Technique()))
	out.Diagnostics.Number("replicates", float64(len(names)))
	out.Diagnostics.Number("degrees of freedom", degreesOfFreedom(chosen.sets[0], chosen.rows[0]))
	return nil
}

// warnOfLive gives one warning for all the columns that a replicate would compute again.
func warnOfLive(r *stage.Run, columns []column) {
	moving := slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return !c.live })
	if len(moving) == 0 {
		return
	}
	names := make([]string, len(moving))
	for i, c := range moving {
		names[i] = c.name
	}
	r.Warnf(moving[0].at, "the file has only the full-sample values of %s, which each replicate computes again; "+
		"standard errors from another program lack that variance, which a table here includes",
		strings.Join(names, ", "))
}

// degreesOfFreedom returns those of the whole sample, which another program cannot tell from the weights.
func degreesOfFreedom(data *stage.Data, rows []int32) float64 {
	domain := slices.Repeat([]int32{-1}, data.Frame.Rows())
	for _, row := range rows {
		domain[row] = 0
	}
	return data.Variance.Support(data.Units, domain, 1)[0].DF
}

// generate emits each replicate's weights, holding only one column for each core.
func (s selection) generate(ctx context.Context, replicates int, emit func(int, []float64) error) error {
	type worker struct {
		sets   []func(replicate int) ([]float64, error)
		column []float64
	}
	workers := make([]worker, work.Workers())
	return work.Tracked(ctx, "replicate weights", replicates, func(number, replicate int) error {
		w := &workers[number]
		if w.sets == nil {
			w.column = make([]float64, 0, s.total)
			for _, set := range s.sets {
				w.sets = append(w.sets, replicationOf(set).Regenerator(set.Weight))
			}
		}
		column := w.column
		for i, regenerate := range w.sets {
			weights, err := regenerate(replicate)
			if err != nil {
				return err
			}
			column = s.appendRows(column, i, weights)
		}
		return emit(replicate, column)
	})
}
