//go:build linux || darwin

package bench

import (
	"fmt"
	"strings"
	"testing"
)

// chain is a job of some stages below the design weights, each of which reads the one before it.
// An item has a stage's keys, all but `from`.
type chain []string

func (c chain) Spec() string {
	var spec strings.Builder
	spec.WriteString(`svypipe: 1
inputs: {sample: sample.csv, area: area.csv, age_sex: age_sex.csv, education: education.csv, tenure: tenure.csv}
stages:
  s0: {type: design_weights, from: sample, id: id, strata: stratum, cluster: psu, weight: design_weight}
`)
	for i, keys := range c {
		fmt.Fprintf(&spec, "  s%d: {from: s%d, %s}\n", i+1, i, keys)
	}
	return spec.String()
}

const (
	responseModel = "type: response_propensity, respondent: responded == 1, model: [mode, housing, x1, x2, x3, x4, x5]"
	raking        = "type: calibration, method: raking, controls: [" +
		"{by: area, table: area, column: people}, {by: age_sex, table: age_sex, column: people}, " +
		"{by: education, table: education, column: people}, {by: tenure, table: tenure, column: people}]"
)

func meansOf(column string) string {
	return fmt.Sprintf("type: table, by: tenure, estimates: {mean: mean(%s)}", column)
}

// BenchmarkLongChain compares 40 rounds of raking and trimming with 4, under linearization.
func BenchmarkLongChain(b *testing.B) {
	rounds := func(count int) chain {
		c := chain{responseModel}
		for range count {
			c = append(c, raking, "type: trim, upper: 2 * median(weight)")
		}
		return append(c, meansOf("y1"))
	}
	compare(b, run(b, typical, rounds(4)), run(b, typical, rounds(40)))
}

// BenchmarkImputedItems compares 40 imputations with 4, each of which predicts from the one before it.
func BenchmarkImputedItems(b *testing.B) {
	items := func(count int) chain {
		var c chain
		last := "x2"
		for i, item := range numbered("v", count) {
			value := fmt.Sprintf("(id + %d) %% 7 == 0 ? nil : x3 + sin(id * %d)", i, i+1)
			c = append(c,
				fmt.Sprintf("type: derive, columns: {%s: %q}", item, value),
				fmt.Sprintf("type: imputation, variable: %s, model: [x1, %s]", item, last))
			last = item
		}
		return append(c, meansOf(last))
	}
	compare(b, run(b, typical, items(4)), run(b, typical, items(40)))
}

// BenchmarkTightBounds compares a refusal, which looks for the tightest bounds that work, with a run that has room.
// The members of a home share their factor, which is the hardest case.
func BenchmarkTightBounds(b *testing.B) {
	bounded := func(bounds string) chain {
		return chain{
			`type: derive, columns: {home: "stratum * 1000 + psu * 40 + id % 40"}`,
			raking + ", same_within: home, bounds: " + bounds,
			meansOf("x1"),
		}
	}
	refused := run(b, typical, bounded("[0.99, 1.01]"))
	refused.refusal = "The tightest that work"
	compare(b, run(b, typical, bounded("[0.1, 5]")), refused)
}

// BenchmarkLinks compares the response model's other links with the logit, under replication.
func BenchmarkLinks(b *testing.B) {
	linked := func(link string) chain {
		bootstrap := fmt.Sprintf("type: variance, method: bootstrap, replicates: %d", usualReplicates)
		return chain{responseModel + ", link: " + link, raking, bootstrap, meansOf("y1")}
	}
	for _, link := range []string{"probit", "cloglog"} {
		b.Run(link, func(b *testing.B) { compare(b, run(b, typical, linked("logit")), run(b, typical, linked(link))) })
	}
}

// BenchmarkZeroInflated compares a zero-inflated model with a Poisson one, under linearization.
func BenchmarkZeroInflated(b *testing.B) {
	fitted := func(family string) chain {
		return chain{
			responseModel,
			raking,
			`type: derive, columns: {visits: "id % 3 == 0 ? 0 : max(0, round(3 + x1 + 2 * sin(id)))"}`,
			"type: regression, outcome: visits, model: [housing, x1, x2], margins: [housing], family: " + family,
		}
	}
	inflated := fitted("zero_inflated_poisson, active_model: [housing, x1, x2]")
	compare(b, run(b, typical, fitted("poisson")), run(b, typical, inflated))
}
