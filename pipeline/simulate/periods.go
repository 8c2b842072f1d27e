package simulate

import (
	"regexp"
	"slices"
	"strconv"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

const (
	mostPeriods = 1000
	// mostRows bounds units times periods, as the key `size` does the units.
	mostRows = 20_000_000
)

// panel says where the units of a population are in each of its periods.
type panel struct {
	// column names the period. rows[t][unit] is a unit's row in period t, and unit and period lead back from a row.
	column       string
	rows         [][]int32
	unit, period []int32
}

func (p population) periodic() bool { return p.Periods != nil || p.ID.Given() }

func (p population) checkPeriods(f *findings) {
	if p.Periods != nil {
		f.inapplicable(p.ID.At, "id", "with `periods`, which repeats each row")
		if count := p.periodCount(); count < 2 || count > mostPeriods {
			f.errorf(p.Periods[0].At, "`periods` has to be a number from 2 to %d, or a list of that many names",
				mostPeriods)
		}
		for _, c := range p.EachPeriod {
			if c.Value.callsLag() {
				f.errorf(c.Value.At, "`each_period` needs no lag: a column holds its value of the period before "+
					"until it is made again, so write x for lag(x)")
			}
		}
		seen := map[string]bool{}
		for _, name := range p.Periods {
			if seen[name.Value] {
				f.errorf(name.At, "`periods` lists %s twice", name.Value)
			}
			seen[name.Value] = true
		}
		return
	}
	if p.EachPeriod != nil {
		f.inapplicable(p.EachPeriod[0].Key.At, "each_period", "without `periods`")
	}
	if p.Period.Given() && !p.ID.Given() {
		f.errorf(p.Period.At, "`period` needs `id`, if the file has a row for each unit in each period, "+
			"or `periods`, to repeat its rows")
	}
}

var lagCall = regexp.MustCompile(`\blag\(`)

func (c column) callsLag() bool {
	calls := func(e stage.Expr) bool { return lagCall.MatchString(e.Source) }
	inParameter := func(key string) bool { return calls(c.parameter(key)) }
	return calls(c.Value) || slices.ContainsFunc(parameterKeys, inParameter)
}

// periodCount returns how many periods the key `periods` asks for, or 0 if it is neither a number nor a list.
func (p population) periodCount() int {
	if len(p.Periods) != 1 {
		return len(p.Periods)
	}
	count, _ := strconv.Atoi(p.Periods[0].Value)
	return count
}

// overTime returns a population with a row for each unit in each period. The panel is nil if it has no periods.
func (p population) overTime(frame *arrowio.Frame, seed seed, sample int) (*arrowio.Frame, *panel, error) {
	if !p.periodic() {
		return frame, nil, nil
	}
	if p.Periods == nil {
		found, err := p.findPanel(unitsOf(populationName, frame))
		return frame, found, err
	}
	count, size := p.periodCount(), frame.Rows()
	if count*size > mostRows {
		return nil, nil, problem.At(p.Periods[0].At, "%d periods of %d units pass the limit of %d rows; "+
			"take fewer of either", count, size, mostRows)
	}
	made := newPanel(p.Period.Value, count, count*size)
	frames := make([]*arrowio.Frame, count)
	for t := range frames {
		for unit := range size {
			made.place(int32(t*size+unit), t, unit)
		}
		var err error
		frame = frame.With(p.Period.Value, p.periodColumn(t, size))
		frame, err = extend(frame, p.EachPeriod, seed.inPeriod(t, sample), sample)
		if err != nil {
			return nil, nil, err
		}
		frames[t] = frame
	}
	long, err := p.joinPeriods(frames, made)
	return long, made, err
}

func newPanel(column string, periods, rows int) *panel {
	p := &panel{column: column, unit: make([]int32, rows), period: make([]int32, rows)}
	for range periods {
		p.rows = append(p.rows, make([]int32, rows/periods))
	}
	return p
}

func (p *panel) place(row int32, period, unit int) {
	p.rows[period][unit] = row
	p.unit[row], p.period[row] = int32(unit), int32(period)
}

// periodColumn holds period t's name, or its number from 1.
func (p population) periodColumn(t, rows int) *arrowio.Column {
	if len(p.Periods) == 1 {
		return arrowio.NewNumbers(slices.Repeat([]float64{float64(t + 1)}, rows))
	}
	names := make([]string, len(p.Periods))
	for i, name := range p.Periods {
		names[i] = name.Value
	}
	return arrowio.NewCodes(slices.Repeat([]int32{int32(t)}, rows), names)
}

// joinPeriods puts the periods' rows one below another.
func (p population) joinPeriods(frames []*arrowio.Frame, made *panel) (*arrowio.Frame, error) {
	long := frames[0].Take(made.unit)
	long = long.With(made.column, joinColumns(frames, made.column))
	for _, c := range p.EachPeriod {
		name := c.Key.Value
		differs := func(f *arrowio.Frame) bool { return f.Column(name).Kind() != frames[0].Column(name).Kind() }
		if slices.ContainsFunc(frames, differs) {
			return nil, problem.At(c.Key.At, "%s changes its type between periods; give it one under `columns`", name)
		}
		long = long.With(name, joinColumns(frames, name))
	}
	return long, nil
}

// joinColumns joins columns of one kind. Levels come in the order in which the periods first list them.
func joinColumns(frames []*arrowio.Frame, name string) *arrowio.Column {
	if kind := frames[0].Column(name).Kind(); kind != arrowio.Text {
		var numbers []float64
		for _, f := range frames {
			numbers = append(numbers, f.Column(name).Numbers()...)
		}
		if kind == arrowio.Boolean {
			return arrowio.NewBooleans(numbers)
		}
		return arrowio.NewNumbers(numbers)
	}
	var codes []int32
	var levels []string
	place := map[string]int32{}
	for _, f := range frames {
		own, ownLevels := f.Column(name).Codes()
		places := make([]int32, len(ownLevels))
		for i, level := range ownLevels {
			if _, seen := place[level]; !seen {
				place[level] = int32(len(levels))
				levels = append(levels, level)
			}
			places[i] = place[level]
		}
		codes = append(codes, kernel.Follow(own, places)...)
	}
	return arrowio.NewCodes(codes, levels)
}

// findPanel reads the periods and units of a file that has each unit once in each period.
func (p population) findPanel(u units) (*panel, error) {
	column, err := u.ColumnName(p.Period.Value)
	if err != nil {
		return nil, problem.At(p.At, "%v; name the column of time in `period`", err)
	}
	if rows := u.Rows(u.Frame.Column(column).Missing); rows != "" {
		return nil, problem.At(p.At, "the period is missing in %s of %s", rows, u.Name)
	}
	period, count := u.Frame.Column(column).Ranks()
	subjects, _, err := u.groups("id", p.ID)
	if err != nil {
		return nil, err
	}
	for _, subject := range subjects {
		own := kernel.Follow(subject.rows, period)
		slices.Sort(own)
		if !slices.Equal(own, kernel.Sequence(count)) {
			return nil, problem.At(p.ID.At, "%s does not have one row in each of the %d periods; give a unit a row "+
				"even while it is outside the population, and let the spec's `eligibility` leave that out",
				subject.name([]stage.Expr{p.ID}), count)
		}
	}
	found := newPanel(column, count, u.Frame.Rows())
	for unit, subject := range subjects {
		for _, row := range subject.rows {
			found.place(row, int(period[row]), unit)
		}
	}
	return found, nil
}

// checkSteady refuses a key of a design on which a unit's periods differ, since a panel is drawn once.
func (p *panel) checkSteady(u units, key string, expressions ...stage.Expr) error {
	for _, e := range expressions {
		if !e.Given() {
			continue
		}
		column, err := u.evaluate(e, formula.Levels)
		if err != nil {
			return err
		}
		rank, _ := column.Ranks()
		if rows := u.Rows(func(row int) bool { return rank[row] != rank[p.rows[0][p.unit[row]]] }); rows != "" {
			return problem.At(e.At, "`%s` differs from the unit's first period in %s of %s, but a panel is drawn "+
				"from one list; use a column that stays the same", key, rows, u.Name)
		}
	}
	return nil
}
