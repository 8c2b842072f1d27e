package stages_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	wt "svypipe/stages/internal/weighttest"
)

// twoItems gives a stage's item a twin that is missing in other rows, and returns their list.
func (c *chain) twoItems(i int) (variable string) {
	item, twin := fmt.Sprint("item", i), fmt.Sprint("twin", i)
	c.add("derive", fmt.Sprintf("columns: {%s: item%d + x}", twin, (i+1)%chainLength))
	c.numbers = append(c.numbers, item, twin)
	return "variable: [" + item + ", " + twin + "]"
}

func (c *chain) listImputation(i int) {
	keys := c.pick(
		"model: ["+c.number()+"]"+c.pick("", ", family: poisson, draw: random", ", response_model: [x]"),
		"ratio: x, classes: g",
		"classes: h, draw: hot_deck",
		"model: ["+c.number()+"], chained: 2, imputations: 2")
	total := c.pick("", ", add_to: 90 + x", ", add_to: '90 + "+c.number()+"^2'")
	c.add("imputation", c.twoItems(i)+", "+keys+total)
}

// Replicates carry a nearest donor's residual by a shift of the whole class, and linearization row by row.
// So the two agree in the totals of classes alone, and the stage has to end its chain.
func TestRandomChainsThatEndInTheNearestDonor(t *testing.T) {
	const step = 1e-4
	wt.Property(t, 15, func(r *rapid.T) {
		c := &chain{T: r, last: "base", numbers: []string{"z", "x"}}
		draws := []func(*chain, int){
			(*chain).propensity, (*chain).imputation, (*chain).derive, (*chain).toMembers, (*chain).trim,
			(*chain).weightShare, (*chain).winsorize, (*chain).plausibleValues, (*chain).listImputation,
		}
		for i := range 2 {
			rapid.SampledFrom(draws).Draw(r, "type")(c, i)
		}
		keys := "match: [" + c.number() + c.pick("", ", y") + "]" + c.pick("", ", ratio: x")
		c.add("imputation", c.twoItems(2)+", draw: nearest, classes: h, "+keys)
		lines := slices.Concat(c.lines, []string{
			"linearized: {type: variance, from: " + c.last + ", method: linearization}",
			fmt.Sprintf("nudged: {type: variance, from: %s, method: supplied, columns: 'rep[0-9]+', coefficient: %v}",
				c.last, chainPSUs/(chainPSUs-1.0)/(2*step*step)),
		})
		for _, v := range []string{"linearized", "nudged"} {
			lines = append(lines, fmt.Sprintf("%s_table: {type: table, from: %[1]s, by: h, margins: true, "+
				"estimates: {item: total(item2), both: mean(item2 + twin2)}}", v))
		}
		r.Log("\n" + strings.Join(lines, "\n"))
		out, err := chainSample(rapid.Uint64().Draw(r, "data"), step, c.periodic).Try(t, lines...)
		if err != nil {
			r.Fatal(err)
		}
		exact, numeric := out.Stage("linearized_table").Figures("se"), out.Stage("nudged_table").Figures("se")
		if !slices.EqualFunc(exact, numeric, func(a, b float64) bool { return math.Abs(a-b) <= 2e-5*a }) {
			r.Fatalf("linearization gives the standard errors %v, and finite differences %v", exact, numeric)
		}
	})
}
