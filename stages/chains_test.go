package stages_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"svypipe/pipeline/live"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// TestRandomChains compares each chain's linearization with finite differences in two ways: step by
// step, and end to end, through replicates that move the weights of one PSU by a hair.
func TestRandomChains(t *testing.T) {
	used := map[string]bool{"design_weights": true}
	var chains, refused int
	wt.Property(t, 60, func(r *rapid.T) {
		seed := rapid.Uint64().Draw(r, "data")
		c := drawChain(r)
		r.Log("\n" + strings.Join(c.lines, "\n"))
		chains++
		var exact, numeric []float64
		// A long step may cross a bound, and a short one meets the solver's tolerance.
		for _, step := range []float64{1e-3, 1e-4, 1e-5} {
			out, err := chainSample(seed, step, c.periodic).Try(t, c.withResults(step)...)
			if err != nil {
				if !cannotBeSolved.MatchString(err.Error()) {
					r.Fatal(err)
				}
				refused++
				return
			}
			if exact == nil {
				data := out.Stage(c.last).Data
				columns := []*live.Var{data.Weight}
				for _, name := range slices.Sorted(maps.Keys(data.Live)) {
					columns = append(columns, data.Live[name])
				}
				stagetest.CheckDerivative(r, columns...)
			}
			exact, numeric = c.errors(out, "linearized"), c.errors(out, "nudged")
			if slices.EqualFunc(exact, numeric, func(a, b float64) bool { return math.Abs(a-b) <= 2e-5*a }) {
				for _, match := range typeOf.FindAllStringSubmatch(strings.Join(c.withResults(step), "\n"), -1) {
					used[match[1]] = true
				}
				for _, key := range chainKeys {
					used[key] = used[key] || strings.Contains(strings.Join(c.lines, "\n"), key)
				}
				return
			}
		}
		r.Fatalf("linearization gives the standard errors %v, and finite differences %v", exact, numeric)
	})
	if refused > chains/20 {
		t.Errorf("%d of %d chains could not be solved", refused, chains)
	}
	for _, key := range chainKeys {
		if !used[key] {
			t.Errorf("no chain had %s", key)
		}
	}
	for _, plugin := range stages.All() {
		// Neither a program nor unpivot can stand below a design, so neither records a step.
		if !used[plugin.Type] && !plugin.RunsProgram && plugin.Type != "unpivot" {
			t.Errorf("no chain had a %s stage", plugin.Type)
		}
	}
}

var (
	typeOf         = regexp.MustCompile(`type: (\w+)`)
	cannotBeSolved = regexp.MustCompile(`no weights (meet|stay)`)
	// chainKeys are what some chain has to use, besides each type of stage.
	chainKeys = []string{"within: wave", "lag(", "previous:", "reference:", "weight > 0], columns:"}
)

const (
	chainPSUs   = 8
	chainRows   = 240
	chainLength = 6
)

// chainSample has a sample with its members and a file to join, and a second survey that gives targets.
// Its columns rep0, rep1, … each move one PSU of one survey up or down by step.
// As a panel, the sample has three waves with the same PSUs, so those replicates serve it too.
func chainSample(seed uint64, step float64, periodic bool) wt.Sample {
	random := rand.New(rand.NewPCG(seed, 0))
	header := "id,wave,subject,psu,w,g,h,x,z,y,size"
	for i := range chainLength {
		header += fmt.Sprintf(",ok%d,item%[1]d", i)
	}
	for r := range 4 * chainPSUs {
		header += fmt.Sprint(",rep", r)
	}
	survey := func(number int) string {
		return wt.CSV(header, chainRows, func(row int) string { return chainRow(random, number, row, step) })
	}
	person := func(row int) string {
		_, subject := inPanel(row % chainRows)
		return fmt.Sprint(row%chainRows, ",", 2*subject+row/chainRows, ",", 20+random.IntN(60))
	}
	identity := "id: id"
	if periodic {
		identity = "period: wave, id: subject"
	}
	return wt.Sample{CSV: survey(0), Design: identity + ", cluster: psu, weight: w"}.
		With("second", survey(1)).
		With("areas", "g,area\na,1\nb,2.5\nc,2\n").
		With("persons", wt.CSV("id,person,age", 3*chainRows/2, person))
}

// inPanel places a row. Some subjects are new in each wave, and the others move to another PSU.
func inPanel(row int) (wave, subject int) {
	const waveRows, entrants = 84, 13 // the last wave is shorter, and no group of two or three ids spans two
	return row / waveRows, row%waveRows + entrants*(row/waveRows)
}

// chainRow draws one row of a survey. Each stage has a response indicator and an item of its own, which fail more
// often as x grows.
func chainRow(random *rand.Rand, survey, row int, step float64) string {
	psu := row % chainPSUs
	w := 10 + 20*random.Float64()
	x := 1 + 2*random.Float64()
	z := random.NormFloat64()
	y := math.Exp(0.3*x + 0.1*z + 0.3*random.NormFloat64())
	g, h := 'a'+row%3, 'p'+row/8%2
	wave, subject := inPanel(row)
	line := fmt.Appendf(nil, "%d,%d,%d,%d,%v,%c,%c,%v,%v,%v,%d", row, wave, subject, psu, w, g, h, x, z, y, 1+row%2)
	for range chainLength {
		line = fmt.Appendf(line, ",%t,", random.Float64() < 0.95-0.06*x)
		if random.Float64() < 0.9-0.06*x {
			line = fmt.Append(line, y+random.ExpFloat64())
		}
	}
	for replicate := range 4 * chainPSUs {
		line = append(line, ',')
		line = strconv.AppendFloat(line, w*(1+nudge(replicate, survey, psu)*step), 'g', -1, 64)
	}
	return string(line)
}

// nudge says by how many steps a replicate moves a PSU's multiplier. Each survey has two replicates for each PSU,
// which raise and lower that one against the mean of all. So the estimate moves by z_i − z̄ for each step.
func nudge(replicate, survey, psu int) float64 {
	if replicate/(2*chainPSUs) != survey {
		return 0
	}
	shift := -1.0 / chainPSUs
	if replicate%chainPSUs == psu {
		shift++
	}
	if lowers := replicate/chainPSUs%2 == 1; lowers {
		return -shift
	}
	return shift
}

// chain is the stages drawn so far.
type chain struct {
	*rapid.T
	lines []string
	last  string
	// numbers are the columns that a later stage may use as a term or a control.
	numbers []string
	members bool
	// periodic says that the design has periods.
	periodic bool
	// model is the regression at the end, which P-S adjusted weights are reserved for.
	model    string
	reserved bool
}

func (c *chain) pick(options ...string) string { return rapid.SampledFrom(options).Draw(c.T, "choice") }

// number is often the newest column, so that what one stage makes, the next one reads.
func (c *chain) number() string { return c.pick(c.newest(), c.pick(c.numbers...)) }

func (c *chain) newest() string { return c.numbers[len(c.numbers)-1] }

func (c *chain) add(stageType, keys string) {
	name := fmt.Sprint("s", len(c.lines))
	c.lines = append(c.lines, fmt.Sprintf("%s: {type: %s, from: %s, %s}", name, stageType, c.last, keys))
	c.last = name
}

func drawChain(r *rapid.T) *chain {
	c := &chain{T: r, last: "base", numbers: []string{"z", "x"}, lines: []string{
		"kept: {type: filter, from: second, where: id % 11 > 0}",
		"other: {type: design_weights, from: kept, cluster: psu, weight: w}",
	}}
	draws := []func(*chain, int){
		(*chain).calibration, (*chain).imputation, (*chain).propensity, (*chain).trim, (*chain).responseCalibration,
		(*chain).derive, (*chain).toMembers, (*chain).rescale, (*chain).eligibility, (*chain).inert,
		(*chain).winsorize, (*chain).plausibleValues, (*chain).listImputation,
		(*chain).weightShare, (*chain).deriveWithin, (*chain).volunteers,
	}
	c.periodic = rapid.Bool().Draw(r, "periods")
	if c.periodic {
		draws = slices.Insert(draws, 0, (*chain).composite, (*chain).lagged, (*chain).responseByWave)
	}
	for i := range rapid.IntRange(3, chainLength).Draw(r, "stages") {
		rapid.SampledFrom(draws).Draw(r, "type")(c, i)
	}
	if !c.periodic && rapid.Bool().Draw(r, "stack") {
		c.stack()
	}
	c.model = "outcome: y, model: [" + c.number() + ", h], family: " + c.pick("linear", "poisson")
	c.reserved = rapid.IntRange(0, 3).Draw(r, "P-S") == 3
	if c.reserved {
		c.add("ps_adjustment", c.model+c.pick("", ", error_variance: family"))
	}
	return c
}

func (c *chain) calibration(int) {
	controls := c.pick(
		"{by: g, shares: {a: 31, b: 35, c: 34}}, {by: h, shares: {p: 0.48, q: 0.52}}",
		"{by: [g, h], stage: other}, {sum: x, stage: other}",
		"{target: 5000}, {sum: z, target: 100, penalty: 0.001}",
		fmt.Sprintf("{by: h, target: {p: 2400, q: 2500}}, {sum: '%s / mean(%[1]s) - 1', target: 40}",
			c.pick("x", c.newest())))
	method := c.pick(
		"linear, negative_weights: allow",
		"raking",
		"empirical_likelihood",
		"raking, scale: 1 / x",
		"raking, same_within: 'floor(id / 2)'")
	if strings.Contains(controls, "shares") { // the sum stays, so that bounds can be near 1
		method = c.pick(method,
			"logit, bounds: [0.3, 3]",
			"linear, bounds: [0.3, 3]",
			"raking, weight_bounds: [0, 'quantile(weight, 0.9)']")
	}
	c.add("calibration", c.pick(
		"method: "+method+", controls: ["+controls+"]",
		"method: "+method+", controls: ["+controls+"]",
		"method: raking, within: g, controls: [{by: h, stage: other}, {sum: x, previous: x}]"))
}

func (c *chain) responseCalibration(i int) {
	c.add("response_calibration", fmt.Sprintf("respondent: ok%d, ", i)+c.pick(
		"controls: [{by: h}, {sum: "+c.number()+"}]"+c.pick("", ", method: raking", ", bounds: [0.9, 4]"),
		"controls: [{}, {sum: x}], model: [x + y / 4]",
		"controls: [{by: g}, {sum: x}], model: [x + y / 4], project: true"))
}

func (c *chain) propensity(i int) {
	c.add("response_propensity", fmt.Sprintf("respondent: ok%d, ", i)+c.pick(
		"model: [h, "+c.number()+"], link: "+c.pick("logit", "probit", "cloglog", "loglog")+
			c.pick("", ", weighted: false", ", score_classes: 3"),
		"within: h, model: ["+c.number()+"]",
		"classes: [g, h], collapse: {min_count: 30}",
		"tree: {columns: [x, g], alpha: 0.9}",
		"probability: '1 / (1 + "+c.number()+"^2 / 20)'"))
}

func (c *chain) eligibility(i int) {
	status := fmt.Sprintf("unknown: 'not ok%d', ineligible: id %% 17 == %[1]d", i)
	c.add("eligibility", status+c.pick("", ", classes: h"))
}

func (c *chain) trim(int) {
	limits := c.pick(
		"upper: 1.3 * mean(weight)",
		"lower: 0.7 * mean(weight), upper: 1.4 * mean(weight)",
		"outliers: y > 3.3")
	c.add("trim", limits+c.pick("", ", within: h", ", redistribute: false"))
}

func (c *chain) rescale(int) {
	c.add("rescale", c.pick(
		"sum: 4000",
		"mean: 20, within: g",
		"multiply: '1 + "+c.number()+"^2 / 30'",
		"multiply: 20 / mean(weight)"))
}

func (c *chain) toMembers(i int) {
	if c.members {
		c.inert(i)
		return
	}
	c.members = true
	keys := "input: persons, key: id"
	if c.periodic {
		keys += ", id: person"
	}
	c.add("members", keys+c.pick(
		"",
		", probability: 1 / size",
		", probability: '1 / (1 + "+c.number()+"^2 / 20)'"))
}

func (c *chain) imputation(i int) {
	item, model := fmt.Sprint("item", i), "model: ["+c.number()+"]"
	c.add("imputation", "variable: "+item+", "+c.pick(
		model+c.pick("", ", family: poisson", ", weighted: false", ", classes: h",
			", draw: random", ", response_model: [x]", ", efficient: true"),
		"ratio: x, classes: g", "classes: h, draw: hot_deck", "tree: {columns: [x, g]}"))
	c.numbers = append(c.numbers, item)
}

func (c *chain) plausibleValues(i int) {
	name := fmt.Sprint("plausible", i)
	c.add("derive", fmt.Sprintf("columns: {%s_1: %s + x / 9, %[1]s_2: %[2]s + y / 9}", name, c.number()))
	c.add("supplied_imputations", fmt.Sprintf("columns: {%s: '%[1]s_.'}", name))
	c.numbers = append(c.numbers, name)
}

func (c *chain) winsorize(i int) {
	name := fmt.Sprint("pulled", i)
	c.add("derive", "columns: {"+name+": y + "+c.number()+"}")
	c.add("winsorize", "variable: "+name+", "+c.pick(
		"cutoff: 4 + 20 / weight",
		"cutoff: 1.3 * overall(mean("+name+"))",
		"expected: x",
		"expected: "+c.number()+", within: h"))
	c.numbers = append(c.numbers, name)
}

func (c *chain) derive(i int) {
	name := fmt.Sprint("made", i)
	value := c.pick(
		"sqrt(1 + "+c.number()+"^2)",
		c.number()+" + x * x / 3",
		"x + weight / mean(weight)",
		`x + weight_of("base") / 20`,
		"x + y / overall(mean(y), h)")
	c.add("derive", "columns: {"+name+": '"+value+"'}")
	c.numbers = append(c.numbers, name)
}

// weightShare joins rows of different PSUs. It gives no weight back to a row that has left, which may lack a value.
func (c *chain) weightShare(int) {
	c.add("weight_share", "within: ['floor(id / 3)', weight > 0]"+c.pick("", ", links: size"))
}

func (c *chain) deriveWithin(i int) {
	name := fmt.Sprint("made", i)
	value := c.pick("sum(%s) / 3", "mean(%s)", "max(%s + x / 7)", "min(%s + x / 7) + count() / 9")
	keys := "within: ['floor(id / 3)', weight > 0], columns: {%s: '" + value + "'}"
	c.add("derive", fmt.Sprintf(keys, name, c.number()))
	c.numbers = append(c.numbers, name)
}

// volunteers makes the sample a small part of the population that the second survey estimates.
func (c *chain) volunteers(i int) {
	c.add("rescale", "sum: 400")
	c.add("response_propensity", "reference: other, "+c.pick(
		"model: [h, x]",
		"within: h, model: [z]",
		fmt.Sprintf("respondent: ok%d, model: [g]", i)))
}

// earlier is a column's value in an earlier wave, with x for a subject that was not there.
func (c *chain) earlier() string {
	value := c.pick(c.number(), "weight / 20", "y / overall(mean(y), wave)")
	return fmt.Sprintf("(lag(%s, %s) ?? x)", value, c.pick("1", "2"))
}

func (c *chain) lagged(i int) {
	name := fmt.Sprint("made", i)
	c.add("derive", "columns: {"+name+": 'x + "+c.earlier()+" / 2'}")
	c.numbers = append(c.numbers, name)
}

func (c *chain) composite(int) {
	c.add("calibration", fmt.Sprintf("within: wave, %s, controls: [%s, {sum: 'y + %s / 50', previous: y}]",
		c.pick("method: raking", "bounds: [0.05, 20]", "method: raking, same_within: 'floor(id / 2)'"),
		c.pick("{target: 1600}", "{by: h, shares: {p: 48, q: 52}}", "{by: h, stage: other}"),
		c.earlier()))
}

func (c *chain) responseByWave(i int) {
	keys := fmt.Sprintf("within: wave, respondent: id %% 7 != %d, ", i)
	if rapid.Bool().Draw(c.T, "model") {
		c.add("response_propensity", keys+"model: ['x + "+c.earlier()+"']")
	} else {
		c.add("response_calibration", keys+"method: raking, controls: [{sum: 'x + "+c.earlier()+"'}]")
	}
}

// stack appends the second survey, in which x stands in for each item that the chain has filled.
// A derived column may hold weights or estimates, which a stack does not carry.
func (c *chain) stack() {
	standIns := "second_x: x"
	for _, name := range c.numbers[2:] {
		if strings.HasPrefix(name, "made") {
			return
		}
		standIns += ", " + name + ": x"
	}
	c.lines = append(c.lines, "beside: {type: derive, from: other, columns: {"+standIns+"}}")
	c.add("stack", "with: beside")
}

func (c *chain) inert(int) {
	if rapid.Bool().Draw(c.T, "join") {
		c.add("join", "with: areas, key: g")
	} else {
		c.add("check", "assert: {some: count() > 20}")
	}
}

// chainEstimates are the table's. The verb stands for a column that the chain made.
const chainEstimates = "{" +
	"total: 'total(y * %[1]s)', " +
	"ratio: 'ratio(y + %[1]s, x)', " +
	"gap: 'log(mean(y)) - mean(%[1]s, z > 0)', " +
	"gini: gini(y), " +
	"theil: mean(y / mean(y) * log(y / mean(y))), " +
	"centred: 'mean((%[1]s - overall(mean(%[1]s), g))^2, z > 0)', " +
	"relative: sd(y) / overall(sd(y)), " +
	"r: 'correlation(y, x)'}"

// withResults ends the chain twice. The replicates' coefficient, n/(n − 1) over twice the squared step, makes their
// variance the linearized one as step goes to 0.
func (c *chain) withResults(step float64) []string {
	coefficient := chainPSUs / (chainPSUs - 1.0) / (2 * step * step)
	lines := append(slices.Clone(c.lines),
		"linearized: {type: variance, from: "+c.last+", method: linearization}",
		fmt.Sprintf("nudged: {type: variance, from: %s, method: supplied, columns: 'rep[0-9]+', coefficient: %v}",
			c.last, coefficient))
	for _, v := range []string{"linearized", "nudged"} {
		lines = append(lines, fmt.Sprintf("%s_regression: {type: regression, from: %[1]s, %s}", v, c.model))
		if c.reserved {
			continue
		}
		lines = append(lines,
			fmt.Sprintf("%s_export: {type: export, from: %[1]s}", v),
			fmt.Sprintf("%s_table: {type: table, from: %[1]s, by: h, margins: true, estimates: %s, "+
				"compare: {along: h, with: (all)}}", v, fmt.Sprintf(chainEstimates, c.newest())),
			fmt.Sprintf("%s_book: {type: crosstabs, from: %[1]s, banner: h, questions: [{mean: %s, where: z > 0}]}",
				v, c.newest()))
	}
	return lines
}

func (c *chain) errors(out wt.Result, method string) []float64 {
	errors := out.Stage(method + "_regression").Figures("se")
	if !c.reserved {
		errors = append(errors, out.Stage(method+"_table").Figures("se")...)
		errors = append(errors, out.Stage(method+"_book").Figures("se")...)
	}
	return errors
}
