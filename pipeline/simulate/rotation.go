package simulate

import (
	"math/rand/v2"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// A rotating panel is drawn as one large sample, whose PSUs are dealt into cohorts. One cohort starts in each period,
// also in those before the first, so that every period's sample has the same mix of old and new ones. If G of the C
// cohorts are in the sample at a time, a PSU that is drawn with the probability π C/G has π in each period.

// rotation says, for each period from a cohort's start, whether it is in the sample. It is nil for a fixed panel.
type rotation []bool

func (d *design) rotation() (r rotation) {
	for i, spell := range d.Rotation {
		r = append(r, slices.Repeat([]bool{i%2 == 0}, spell.Value)...)
	}
	return r
}

// cohorts returns C, and C/G.
func (r rotation) cohorts(periods int) (count int, growth float64) {
	count = periods + len(r) - 1
	present := 0.0
	for _, in := range r {
		if in {
			present++
		}
	}
	return count, float64(count) / present
}

// has reports whether a cohort is in the sample of a period. In the first period, cohort 0 is there for the last time.
func (r rotation) has(cohort, period int) bool {
	age := period - cohort + len(r) - 1
	return age >= 0 && age < len(r) && r[age]
}

// checkPeriods holds a design against a population that has periods or not.
func (d *design) checkPeriods(p population, f *findings) {
	if !p.periodic() {
		const reason = "unless the population has `periods`, or `period` and `id`"
		if d.Rotation != nil {
			f.inapplicable(d.Rotation[0].At, "rotation", reason)
		}
		if d.Inputs != nil {
			f.inapplicable(d.Inputs[0].At, "inputs", reason)
		}
		return
	}
	if d.Members != nil {
		f.inapplicable(d.Members.Input.At, "members", "with periods, where the members have to be the population's "+
			"units and their parent the `cluster`")
	}
	if d.Inputs != nil {
		f.inapplicable(d.Input.At, "input", "beside `inputs`")
	}
	if d.Rotation != nil && len(d.Rotation)%2 == 0 {
		f.errorf(d.Rotation[0].At, "`rotation` lists the periods in the sample and out of it in turn, "+
			"and ends with some in it, as in [2, 2, 2]")
	}
}

// list returns the units that a design draws from: those of the first period.
func (f *frame) list() (units, error) {
	u := unitsOf(populationName, f.population)
	if f.panel == nil {
		return u, nil
	}
	if periods := len(f.panel.rows); f.Inputs != nil && len(f.Inputs) != periods {
		return u, problem.At(f.Inputs[0].At, "`inputs` has to name one input for each of the %d periods, and has %d",
			periods, len(f.Inputs))
	}
	if err := f.panel.checkSteady(u, "strata", f.Strata...); err != nil {
		return u, err
	}
	if err := f.panel.checkSteady(u, "cluster", f.Cluster); err != nil {
		return u, err
	}
	return unitsOf(populationName, f.population.Take(f.panel.rows[0])), nil
}

// enlarge sets each PSU's probability of being in any cohort. One that is certain is in none, and stays throughout.
func (f *frame) enlarge(groups []group) error {
	if f.Rotation == nil {
		return nil
	}
	_, growth := f.rotation().cohorts(len(f.panel.rows))
	for h := range f.strata {
		s := &f.strata[h]
		s.ever = make([]float64, len(s.psus))
		for i, p := range s.probabilities {
			if p < 1 && p*growth > 1+1e-12 {
				return problem.At(f.Rotation[0].At,
					"over all periods the rotation takes %s times one period's sample, "+
						"so a PSU's probability has to be 1 or at most %s, and one in %s has %s; take a smaller sample",
					problem.Number(growth), problem.Number(1/growth), f.stratumName(groups[h]), problem.Number(p))
			}
			if p < 1 {
				s.ever[i] = min(p*growth, 1)
			}
		}
	}
	return nil
}

// panelSelection draws a sample's rows in all periods, one period after another.
func (f *frame) panelSelection(random *rand.Rand) (rows []int32) {
	byPeriod := make([][]int32, len(f.panel.rows))
	if f.Rotation == nil {
		byPeriod = slices.Repeat([][]int32{f.selection(random)}, len(byPeriod))
	} else {
		for _, s := range f.strata {
			f.rotate(s, byPeriod, random)
		}
	}
	for t, units := range byPeriod {
		if f.SortedBy == nil {
			slices.Sort(units)
		}
		for _, unit := range units {
			rows = append(rows, f.panel.rows[t][unit])
		}
	}
	return rows
}

// rotate draws from a stratum, and adds the units to the periods in which they are in the sample.
func (f *frame) rotate(s stratum, byPeriod [][]int32, random *rand.Rand) {
	const undrawn, throughout = -1, -2
	pattern := f.rotation()
	cohorts, _ := pattern.cohorts(len(byPeriod))
	cohort := slices.Repeat([]int{undrawn}, len(s.psus))
	turns := random.Perm(cohorts)
	for turn, i := range f.unequal(s.ever, random) {
		cohort[i] = turns[turn%cohorts]
	}
	for i, c := range cohort {
		if s.probabilities[i] == 1 {
			c = throughout
		}
		if c == undrawn {
			continue
		}
		units := appendSome(nil, s.psus[i], f.Within, random)
		for t := range byPeriod {
			if c == throughout || pattern.has(c, t) {
				byPeriod[t] = append(byPeriod[t], units...)
			}
		}
	}
}

// split gives each period's rows to an input of its own. They lose the column of the period, which a stack makes.
func (p *panel) split(sample *arrowio.Frame, rows []int32, names []stage.Setting[string], to inputs) {
	kept := slices.DeleteFunc(slices.Clone(sample.Names()), func(name string) bool { return name == p.column })
	columns := make([]*arrowio.Column, len(kept))
	for i, name := range kept {
		columns[i] = sample.Column(name)
	}
	sample = arrowio.NewFrame(len(rows), kept, columns)
	byPeriod := make([][]int32, len(names))
	for i, row := range rows {
		byPeriod[p.period[row]] = append(byPeriod[p.period[row]], int32(i))
	}
	for t, name := range names {
		to[name.Value] = sample.Take(byPeriod[t])
	}
}
