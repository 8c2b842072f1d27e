package simulate

import (
	"cmp"
	"math"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/internal/work"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// design says how one of the spec's inputs is drawn.
type design struct {
	At             problem.Position
	Input          stage.Setting[string]  `key:"input" default:"sample" help:"The input of the spec that the sample replaces."`
	Strata         []stage.Expr           `key:"strata" help:"Columns whose crossed levels are the strata."`
	Cluster        stage.Expr             `key:"cluster" help:"The column that names each unit's PSU within its stratum. Without it, each unit is a PSU."`
	Size           stage.Levels           `key:"size" help:"The number of PSUs to draw from each stratum, or a map of them by level."`
	Fraction       stage.Setting[float64] `key:"fraction" min:"0" max:"1" help:"The share of each stratum's PSUs to draw, rounded, and at least two."`
	ProportionalTo stage.Expr             `key:"proportional_to" help:"A measure of size, to which the probabilities are proportional. A cluster's is the sum over its units."`
	SortedBy       []stage.Expr           `key:"sorted_by" help:"Columns by which each stratum's PSUs are sorted, for a systematic sample from that list."`
	Probability    stage.Expr             `key:"probability" help:"Each PSU's probability, for a Poisson sample."`
	Within         stage.Setting[int]     `key:"within" min:"1" help:"The number of units to draw from each cluster. The default is all."`
	UnitResponse   *unitResponse          `key:"unit_response" help:"Each unit's probability of responding."`
	ItemResponse   stage.Map[stage.Expr]  `key:"item_response" help:"For each column, the probability that a respondent answers it."`
	Members        *members               `key:"members" help:"A second file, of which each sample has the rows that belong to its respondents."`
	Columns        stage.Map[stage.Expr]  `key:"columns" help:"Further columns of the sample, in order, such as those that the spec expects under other names."`

	Rotation []stage.Setting[int]    `key:"rotation" min:"1" max:"1000" help:"The number of periods for which a PSU stays, or those in the sample and out of it in turn, as in [2, 2, 2]. By default it never leaves."`
	Inputs   []stage.Setting[string] `key:"inputs" help:"The inputs of the spec that the periods' samples replace, one for each."`
}

// The columns that a design adds to its sample.
const (
	stratumSizeColumn        = "stratum_size"
	probabilityColumn        = "probability"
	clusterSizeColumn        = "cluster_size"
	clusterProbabilityColumn = "cluster_probability"
	respondedColumn          = "responded"
)

// inputs lists the spec's inputs that the design replaces, each with a place.
func (d *design) inputs() []stage.Setting[string] {
	if d.Inputs != nil {
		return d.Inputs
	}
	inputs := []stage.Setting[string]{{Value: d.Input.Value, At: cmp.Or(d.Input.At, d.At)}}
	if d.Members != nil {
		inputs = append(inputs, d.Members.Input)
	}
	return inputs
}

func (d *design) check(f *findings) {
	if kernel.Bit(d.Size.Given())+kernel.Bit(d.Fraction.Given())+kernel.Bit(d.Probability.Given()) != 1 {
		f.errorf(d.At, "a design needs exactly one of `size`, `fraction` and, for a Poisson sample, `probability`")
	}
	if d.Fraction.Given() && d.Fraction.Value == 0 {
		f.errorf(d.Fraction.At, "`fraction` has to be above 0")
	}
	if d.Probability.Given() {
		const reason = "to a Poisson sample, where `probability` says it all"
		f.inapplicable(d.ProportionalTo.At, "proportional_to", reason)
		if d.Strata != nil {
			f.inapplicable(d.Strata[0].At, "strata", reason)
		}
		if d.SortedBy != nil {
			f.inapplicable(d.SortedBy[0].At, "sorted_by", reason)
		}
	}
	if d.Size.Entries != nil && d.Strata == nil {
		f.errorf(d.Size.At, "`size` is a map by level, so the design needs `strata`")
	}
	if !d.Cluster.Given() {
		f.inapplicable(d.Within.At, "within", "without `cluster`")
	}
	if r := d.UnitResponse; r != nil && r.Drop.Value && r.Hides != nil {
		f.inapplicable(r.Hides[0].At, "hides", "with `drop: true`, which removes the whole row")
	}
}

// frame is a population laid out for one design.
type frame struct {
	*design
	// population has the design's columns, as in a census.
	population *arrowio.Frame
	// replaced lists those that took the place of one of the population's own.
	replaced []string
	// panel is nil without periods. With them, strata list units, which are the rows of one period.
	panel  *panel
	strata []stratum
	response
}

type stratum struct {
	// psus holds the rows of each PSU, and probabilities the chance that it is drawn.
	psus          [][]int32
	probabilities []float64
	// size is the number of PSUs to draw, unless the sample is Poisson.
	size int
	// ever is a PSU's chance of being in some cohort of a rotation.
	ever []float64
}

// lay divides a population into strata and PSUs, and finds everyone's probabilities.
func (d *design) lay(population *arrowio.Frame, panel *panel) (*frame, error) {
	f := &frame{design: d, population: population, panel: panel}
	u, err := f.list()
	if err != nil {
		return nil, err
	}
	groups, err := d.stratify(u)
	if err != nil {
		return nil, err
	}
	f.strata, err = d.cluster(u, groups)
	if err != nil {
		return nil, err
	}
	if err := d.sort(u, f.strata); err != nil {
		return nil, err
	}
	if d.Probability.Given() {
		err = d.independent(u, &f.strata[0])
	} else {
		err = d.allocate(u, groups, f.strata)
	}
	if err != nil {
		return nil, err
	}
	if err := f.enlarge(groups); err != nil {
		return nil, err
	}
	f.response, err = d.response(unitsOf(populationName, population))
	if err != nil {
		return nil, err
	}
	f.describe(u.Frame.Rows())
	return f, nil
}

func (d *design) stratify(u units) ([]group, error) {
	groups := []group{u.everyone()}
	for _, e := range d.Strata {
		split, err := u.splitter("strata", e)
		if err != nil {
			return nil, err
		}
		var finer []group
		for _, g := range groups {
			finer = append(finer, split(g)...)
		}
		groups = finer
	}
	return groups, nil
}

func (d *design) cluster(u units, groups []group) (strata []stratum, err error) {
	var split func(group) []group
	if d.Cluster.Given() {
		split, err = u.splitter("cluster", d.Cluster)
		if err != nil {
			return nil, err
		}
	}
	for _, g := range groups {
		var psus [][]int32
		if split == nil {
			psus = work.Make[[]int32](len(g.rows))
			for i := range psus {
				psus[i] = g.rows[i : i+1]
			}
		} else {
			for _, cluster := range split(g) {
				psus = append(psus, cluster.rows)
			}
		}
		strata = append(strata, stratum{psus: psus, probabilities: work.Make[float64](len(psus))})
	}
	return strata, nil
}

// independent sets the probabilities of a Poisson sample.
func (d *design) independent(u units, s *stratum) error {
	p, err := u.numbers("probability", d.Probability, isProbability)
	if err != nil {
		return err
	}
	for i, rows := range s.psus {
		shared, same := group{rows: rows}.shared(p)
		s.probabilities[i] = shared
		if !same {
			return problem.At(d.Probability.At, "`probability` varies within the cluster of row %d of the population, "+
				"which is drawn as a whole", rows[0]+1)
		}
	}
	return nil
}

// allocate sets the sizes and probabilities of a sample of fixed size.
func (d *design) allocate(u units, groups []group, strata []stratum) (err error) {
	var measure []float64
	if d.ProportionalTo.Given() {
		measure, err = u.numbers("proportional_to", d.ProportionalTo, positive)
		if err != nil {
			return err
		}
	}
	sizes := newLookup(&d.Size)
	for h := range strata {
		s := &strata[h]
		s.size, err = d.sizeOf(groups[h], len(s.psus), sizes)
		if err != nil {
			return err
		}
		for i, rows := range s.psus {
			if measure == nil {
				s.probabilities[i] = float64(s.size) / float64(len(s.psus))
				continue
			}
			for _, row := range rows {
				s.probabilities[i] += measure[row]
			}
		}
		if measure != nil {
			s.probabilities = proportional(s.probabilities, s.size)
		}
	}
	if at, levels, ok := sizes.unused(); ok && d.Size.Given() {
		return problem.At(at, "the population has no stratum %s; remove it from `size`", problem.Few(levels))
	}
	return nil
}

func (d *design) sizeOf(g group, available int, sizes lookup) (int, error) {
	if d.Fraction.Given() {
		return min(max(int(math.Round(d.Fraction.Value*float64(available))), 2), available), nil
	}
	where, noun := d.stratumName(g), "unit"
	if d.Cluster.Given() {
		noun = "cluster"
	}
	size, ok := sizes.find(g.levels)
	switch {
	case !ok:
		return 0, problem.At(d.Size.At, "`size` has no number for %s; add one", where)
	case size.Number < 1 || size.Number != math.Trunc(size.Number):
		return 0, problem.At(size.At, "`size` has to be a whole number of at least 1, not %s; "+
			"for a share, use `fraction`", problem.Number(size.Number))
	case size.Number > float64(available):
		return 0, problem.At(size.At, "`size` is %s, but %s has only %s",
			problem.Number(size.Number), where, problem.Count(available, noun))
	}
	return int(size.Number), nil
}

func (d *design) stratumName(g group) string {
	if d.Strata == nil {
		return populationName
	}
	return "the stratum " + g.name(d.Strata)
}

// describe adds the columns from which a spec can make its design weights.
func (f *frame) describe(units int) {
	add := func(name string, of func(s *stratum, psu int) float64) {
		values := work.Make[float64](units)
		for h := range f.strata {
			for i, rows := range f.strata[h].psus {
				fill(values, rows, of(&f.strata[h], i))
			}
		}
		column := arrowio.NewNumbers(values)
		if f.panel != nil {
			column = column.Take(f.panel.unit)
		}
		f.add(name, column)
	}
	add(stratumSizeColumn, func(s *stratum, _ int) float64 { return float64(len(s.psus)) })
	if f.Cluster.Given() {
		add(clusterSizeColumn, func(s *stratum, i int) float64 { return float64(len(s.psus[i])) })
		add(clusterProbabilityColumn, func(s *stratum, i int) float64 { return s.probabilities[i] })
	}
	add(probabilityColumn, func(s *stratum, i int) float64 {
		return s.probabilities[i] * (float64(taken(f.Within, len(s.psus[i]))) / float64(len(s.psus[i])))
	})
	if f.UnitResponse != nil {
		f.add(respondedColumn, arrowio.NewBooleans(slices.Repeat([]float64{1}, f.population.Rows())))
	}
}

func (f *frame) add(name string, column *arrowio.Column) {
	if f.population.Column(name) != nil && name != f.Probability.Source {
		f.replaced = append(f.replaced, name)
	}
	f.population = f.population.With(name, column)
}
