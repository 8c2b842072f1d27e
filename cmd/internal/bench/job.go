package bench

import (
	"cmp"
	"fmt"
	"strings"
)

// Job is a chain over a [Survey]: design weights, a logistic response model, raking and tables.
// The zero value rakes to 120 controls, and gives ten means in each of 50 areas by linearization.
type Job struct {
	// Replicates is the number of bootstrap replicates.
	Replicates int
	// Controls names the files of population counts.
	Controls []string
	// By is the column of the domains.
	By string
	// Estimator is applied to each outcome, whose name stands for %s.
	Estimator string
	// Estimates, if there are any, take the place of those.
	Estimates []string
	// MoreTables is the number of tables after the first.
	MoreTables int
	// Export is the format in which to write the weights, if any.
	Export string
}

func (j Job) estimates() []string {
	if j.Estimates != nil {
		return j.Estimates
	}
	estimates := numbered("y", outcomes)
	for i, y := range estimates {
		estimates[i] = fmt.Sprintf(cmp.Or(j.Estimator, "mean(%s)"), y)
	}
	return estimates
}

// Spec returns the job's YAML, for the folder that holds the survey.
func (j Job) Spec() string {
	if j.Controls == nil {
		j.Controls = []string{"area", "age_sex", "education", "tenure"}
	}
	var spec strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&spec, format+"\n", args...) }
	line("svypipe: 1\ninputs:\n  sample: sample.csv")
	for _, name := range j.Controls {
		line("  %s: %[1]s.csv", name)
	}
	line("stages:")
	line("  design: {type: design_weights, from: sample, id: id, strata: stratum, cluster: psu, weight: design_weight}")
	model := "mode, housing, " + strings.Join(numbered("x", covariates), ", ")
	line("  response: {type: response_propensity, from: design, respondent: responded == 1, model: [%s]}", model)
	line("  raked:\n    type: calibration\n    from: response\n    method: raking\n    controls:")
	for _, name := range j.Controls {
		line("      - {by: [%s], table: %s, column: people}", strings.ReplaceAll(name, "_by_", ", "), name)
	}
	if j.Replicates > 0 {
		line("  variance: {type: variance, from: raked, method: bootstrap, replicates: %d}", j.Replicates)
	} else {
		line("  variance: {type: variance, from: raked, method: linearization}")
	}
	for _, table := range numbered("table", 1+j.MoreTables) {
		line("  %s:\n    type: table\n    from: variance\n    by: [%s]\n    estimates:", table, cmp.Or(j.By, "area"))
		for i, estimate := range j.estimates() {
			line("      y%d: %s", i+1, estimate)
		}
	}
	if j.Export != "" {
		line("  weights: {type: export, from: variance, format: %s}", j.Export)
	}
	return spec.String()
}
