package simulate

import (
	"strings"
	"testing"

	"svypipe/stages"
)

func TestMistakesAreExplained(t *testing.T) {
	const (
		spec = `
svypipe: 1
inputs: {sample: absent.csv}
stages:
  base: {type: design_weights, from: sample, probability: probability}
  t: {type: table, from: base, estimates: {mean: mean(y)}}
`
		population = "population: {size: 10, columns: {y: id, h: id % 2}}\n"
		design     = "design: {size: 4}\n"
	)
	column := func(text string) string { return design + "population: {size: 10, columns: {y: " + text + "}}" }
	drawn := func(text string) string { return population + "design: {" + text + "}" }
	overTime := func(periods, keys string) string {
		return "population: {size: 10, columns: {y: id, h: id % 2}, " + periods + "}\ndesign: {size: 4, " + keys + "}"
	}
	for _, test := range []struct{ text, want string }{
		{population, "the key `design` is missing"},
		{population + design + "samplez: 9", `sim.yaml:5:1: unknown key "samplez"; did you mean "samples"?`},
		{population + design + "samples: ${r}", `unknown parameter "r"`},
		{population + design + "tables: u", `the spec has no stage "u"`},
		{population + design + "tables: base", "nothing to compare"},
		{population + design + "truth: {u: 1}", "`truth` names \"u\""},
		{population + design + "truth: {t: {maen: 1}}", `t has no row maen; did you mean "mean"?`},
		{design + "population: {columns: {y: 1}}", "either a `file` or a `size`"},
		{design + "population: nowhere.csv", "there is no file"},
		{design + "population: {file: {path: gaps.csv, sha256: abc}}", "64 hexadecimal digits"},
		{design + "population: {file: {path: gaps.csv, types: {y: text}}}", "text"},
		{"design: {size: 2}\npopulation: gaps.csv", "true values cannot be computed from the whole population"},
		{design + "population: {size: 10}", "and these: stratum_size, probability;"},
		{design + "population: {size: 10, redraw: {y: id}}", "would never change"},
		{design + "population: {size: 10, input: sample}", "replaced twice"},
		{column("idd"), `did you mean "id"?`},
		{column("{mean: 1}"), "either an expression or a `distribution`"},
		{column("{distribution: gama}"), `did you mean "gamma"?`},
		{column("{distribution: normal, mean: 0}"), "needs `sd`"},
		{column("{distribution: poisson, mean: 1, sd: 1}"), "`sd` does not apply to the poisson distribution"},
		{column("{distribution: normal, mean: 0, sd: 9 - id}"),
			"`sd` has to be at least 0, and is not in 1 row (row 10) of the population; the first is -1"},
		{column("{distribution: gamma, mean: 1, sd: 0}"), "`sd` has to be above 0"},
		{column("{distribution: uniform, min: 2, max: id}"), "`max` is below `min` in 1 row"},
		{column("{distribution: normal, mean: id, sd: 1, per: id % 2}"), "`mean` varies within id % 2=1"},
		{drawn("strata: h"), "exactly one of"},
		{drawn("size: 2, probability: 0.5"), "exactly one of"},
		{drawn("size: 11"), "`size` is 11, but the population has only 10 units"},
		{drawn("size: 0.5"), "for a share, use `fraction`"},
		{drawn("fraction: 0"), "above 0"},
		{drawn("size: {a: 2}"), "needs `strata`"},
		{drawn("strata: h, size: {0: 2}"), "no number for the stratum h=1"},
		{drawn("strata: h, size: {0: 2, 1: 2, 2: 2}"), "no stratum 2"},
		{drawn("strata: h, size: {0: 2, 1: {a: 2}}"), "no number for the stratum h=1"},
		{drawn("cluster: h, size: 3"), "only 2 clusters"},
		{drawn("cluster: h, probability: id / 10"), "varies within the cluster"},
		{drawn("size: 2, within: 2"), "`within` does not apply without `cluster`"},
		{drawn("strata: h, probability: 0.5"), "`strata` does not apply to a Poisson sample"},
		{drawn("probability: 50"), "`probability` has to be from 0 to 1"},
		{drawn("probability: 0"), "failed on each of the first 20 samples"},
		{drawn("size: 2, proportional_to: h"), "`proportional_to` has to be above 0"},
		{drawn("size: 2, input: sampel"), `did you mean "sample"?`},
		{drawn("size: 2, unit_response: 0.5"), "would change nothing"},
		{drawn("size: 2, unit_response: {probability: 1, hides: y, drop: true}"), "`hides` does not apply"},
		{drawn("size: 2, item_response: {z: 0.5}"), `unknown column "z"`},
		{drawn("size: 2, item_response: {y: log(h)}"), "`item_response` has to be from 0 to 1"},
		{drawn("size: 2, rotation: 2"), "`rotation` does not apply unless the population has `periods`"},
		{overTime("periods: 2, each_period: {y: lag(y)}", ""), "write x for lag(x)"},
		{overTime("periods: 1", ""), "a number from 2 to 1000"},
		{overTime("periods: [a, a]", ""), "lists a twice"},
		{overTime("each_period: {y: 1}", ""), "does not apply without `periods`"},
		{overTime("period: h", ""), "`period` needs `id`"},
		{overTime("period: h, id: id", ""), "id=1 does not have one row in each of the 2 periods"},
		{overTime("periods: 3", "rotation: [2, 1]"), "ends with some in it"},
		{overTime("periods: 3", "rotation: 1"), "takes 3 times one period's sample"},
		{overTime("periods: 3", "inputs: [a, b]"), "one input for each of the 3 periods"},
		{overTime("periods: 3, each_period: {h: 1 - h}", "strata: h"), "differs from the unit's first period"},
		{design + "population: {size: 30000, periods: 1000}", "pass the limit of 20000000 rows"},
		{drawn("size: 2, members: {input: m, file: gaps.csv, key: h}"), "has to be unique in the population"},
		{drawn("size: 2, members: {input: m, file: gaps.csv, key: id}"), "some members have id=11"},
	} {
		f := files{"sim.yaml": header + test.text, "spec.yaml": spec, "gaps.csv": "id,y\n1,1\n2,2\n3,3\n4,\n11,5\n"}
		_, err := Run(t.Context(), f.write(t), Options{Plugins: stages.All(), Samples: 20})
		if err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s\ngave: %v\nwant: %s", test.text, err, test.want)
		}
	}
}
