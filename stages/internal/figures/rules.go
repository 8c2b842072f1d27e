package figures

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// Rules are the key `rules`.
type Rules []rule

type rule struct {
	At       problem.Position
	Preset   stage.Setting[string] `key:"preset" shorthand:"true" enum:"nchs_proportions,nchs_counts,statcan" help:"A named set of rules. The name may stand alone."`
	When     stage.Expr            `key:"when" help:"A condition on the row's own columns, and on effective_n, ci_width and relative_ci_width."`
	Flag     stage.Setting[string] `key:"flag" help:"The text for the row's flag column. For a rule that suppresses, the default is suppressed."`
	Suppress stage.Setting[bool]   `key:"suppress" help:"Empties every figure of the row, in every file."`
}

const (
	suppressed = "suppressed"
	// ShareScope says in words which estimates are shares.
	ShareScope = "proportions, written as proportion(…) alone or as a mean of zeros and ones"
)

// preset is a published standard.
type preset struct {
	// covers picks the estimates that it is for, and scope says so in words.
	covers   func(Kind) bool
	scope    string
	interval Interval
	tests    []test
	// countsEvents says that its tests read `events` and `effective_events`, which a user's rule cannot.
	countsEvents bool
}

// test is one condition of a rule or a preset.
type test struct {
	when, flag string
	suppress   bool
}

// presets follow NCHS's standards for proportions (Parker et al. 2017) and for rates and counts, as its own R package
// surveytable applies them, and the release guidelines of the Canadian Community Health Survey.
var presets = map[string]preset{
	"nchs_proportions": {
		covers: func(k Kind) bool { return k.Share }, scope: ShareScope, interval: KornGraubard,
		tests: []test{
			{"n < 30 || effective_n < 30", suppressed, true},
			{"ci_width >= 0.3 || (ci_width > 0.05 && relative_ci_width > 1.3)", suppressed, true},
			{"ci_width > 0.05 && ci_width > 1.3 * (1 - estimate)", "complement unreliable", false},
			{"df < 8", "df under 8", false},
			{"estimate == 0 || estimate == 1", "estimate of 0 or 1", false},
		},
	},
	"nchs_counts": {
		covers: func(k Kind) bool { return k.Counts },
		scope:  "counts, totals and rates", interval: Log, countsEvents: true,
		tests: []test{
			{"events < 10 || effective_events < 10", suppressed, true},
			{"relative_ci_width > 1.6", suppressed, true},
			{"df < 8", "df under 8", false},
		},
	},
	"statcan": {
		covers: func(Kind) bool { return true }, countsEvents: true,
		tests: []test{
			{"events < 10 || cv > 0.333", suppressed, true},
			{"cv > 0.166", "use with caution", false},
		},
	},
}

// expand returns a rule as a preset, which for the user's own covers every estimate.
func (r rule) expand() preset {
	if r.Preset.Given() {
		return presets[r.Preset.Value]
	}
	flag := r.Flag.Value
	if flag == "" {
		flag = suppressed
	}
	return preset{
		covers: func(Kind) bool { return true },
		tests:  []test{{r.When.Source, flag, r.Suppress.Value}},
	}
}

// Interval returns the one that a preset requires of an estimate, or "".
func (rules Rules) Interval(kind Kind) Interval {
	for _, r := range rules {
		if p := r.expand(); p.interval != "" && p.covers(kind) {
			return p.interval
		}
	}
	return ""
}

// CountEvents reports whether the rules read [Row.Events].
func (rules Rules) CountEvents() bool {
	return slices.ContainsFunc(rules, func(r rule) bool { return r.expand().countsEvents })
}

// Miss reports whether there are rules, and none of them covers an estimate.
func (rules Rules) Miss(kind Kind) bool {
	return len(rules) > 0 && !slices.ContainsFunc(rules, func(r rule) bool { return r.expand().covers(kind) })
}

// CheckKinds refuses a preset that covers none of a table's estimates.
func (rules Rules) CheckKinds(kinds []Kind) error {
	for _, r := range rules {
		if p, named := presets[r.Preset.Value]; named && !slices.ContainsFunc(kinds, p.covers) {
			return problem.At(r.Preset.At, "the rules %s are for %s, and this table has none; remove them",
				r.Preset.Value, p.scope)
		}
	}
	return nil
}

// Check checks the rules against the columns of a table without rows.
func (rules Rules) Check(c *stage.Check, table *arrowio.Frame, confidence stage.Setting[float64]) {
	row := c.On(stage.SchemaOf("the table's row", ruleColumns(table, nil), nil))
	for _, r := range rules {
		if r.Preset.Given() {
			r.checkPreset(c, confidence)
			continue
		}
		if !r.When.Given() {
			c.Errorf(r.At, "a rule needs `when`, as in {when: cv > 0.3, flag: unreliable}")
		} else if when, ok := row.Expr(r.When); ok && when.Kind != arrowio.Boolean {
			c.Errorf(r.When.At, "`when` has to be true or false; compare a figure with a limit, as in cv > 0.3")
		}
		r.warnOfPercentages(c)
		if r.Flag.Value == "" && !r.Suppress.Value {
			c.Errorf(r.At, "the rule does nothing; give it a `flag`, or `suppress: true`")
		}
	}
}

// fractionLimit matches a comparison of a bare figure that is a fraction with a number. It captures both.
var fractionLimit = regexp.MustCompile(
	`(?:^|[(&|]|\b(?:and|or)\b)\s*(cv|relative_ci_width)\s*[<>]=?\s*([\d.]+)\s*(?:$|[)&|]|(?:and|or)\b)`)

// warnOfPercentages warns of a limit that makes sense only in percent, and so would let nearly every row pass.
func (r rule) warnOfPercentages(c *stage.Check) {
	const leastPercentage = 5
	for _, match := range fractionLimit.FindAllStringSubmatch(r.When.Source, -1) {
		figure, written := match[1], match[2]
		if limit, err := strconv.ParseFloat(written, 64); err == nil && limit >= leastPercentage {
			c.Warnf(r.When.At, "%s is a fraction, so the limit %s means %s%%; for %[2]s%%, write %[4]s",
				figure, written, problem.Number(100*limit), problem.Number(limit/100))
		}
	}
}

func (r rule) checkPreset(c *stage.Check, confidence stage.Setting[float64]) {
	const reason = "to a preset, whose rules are fixed"
	c.Inapplicable(r.When.At, "when", reason)
	c.Inapplicable(r.Flag.At, "flag", reason)
	c.Inapplicable(r.Suppress.At, "suppress", reason)
	if r.expand().interval != "" && confidence.Value != 0.95 {
		c.Errorf(confidence.At, "the rules %s judge 95%% intervals; "+
			"remove `confidence`, or write rules of your own", r.Preset.Value)
	}
}

// column returns a number for each row.
func column(rows []*Row, of func(*Row) float64) *arrowio.Column {
	values := make([]float64, len(rows))
	for i, r := range rows {
		values[i] = of(r)
	}
	return arrowio.NewNumbers(values)
}

// ruleColumns returns what rules can read: the table's columns and a few more. Where an estimate
// has no standard error or interval, they count as infinite, so that it passes no limit on them.
func ruleColumns(table *arrowio.Frame, rows []*Row) *arrowio.Frame {
	orInfinite := func(of func(*Row) float64) *arrowio.Column {
		return column(rows, func(r *Row) float64 {
			if r.lacksVariance() {
				return math.Inf(1)
			}
			return of(r)
		})
	}
	width := func(r *Row) float64 {
		if !math.IsNaN(r.Value) {
			return kernel.FiniteOr(r.High-r.Low, math.Inf(1))
		}
		return math.NaN()
	}
	if table.Column("effective_n") == nil {
		table = table.With("effective_n", column(rows, (*Row).effectiveN))
	}
	return table.
		With("se", orInfinite(func(r *Row) float64 { return r.SE() })).
		With("cv", orInfinite(func(r *Row) float64 { return r.SE() / math.Abs(r.Value) })).
		With("ci_width", orInfinite(width)).
		With("relative_ci_width", orInfinite(func(r *Row) float64 { return width(r) / math.Abs(r.Value) }))
}

// Apply flags and suppresses the rows of a table. A row with no cases has nothing to judge, and keeps saying so.
func (rules Rules) Apply(run *stage.Run, table *arrowio.Frame, rows []*Row) error {
	columns := ruleColumns(table, rows)
	// A standard has its own effective size, whatever the table gives that name.
	ofPresets := columns.
		With("effective_n", column(rows, (*Row).effectiveN)).
		With("events", column(rows, func(r *Row) float64 { return r.Events.N })).
		With("effective_events", column(rows, func(r *Row) float64 { return r.Events.Effective }))
	for _, r := range rules {
		p := r.expand()
		judge := run.On(&stage.Data{Name: "the table's row", Frame: columns})
		if r.Preset.Given() {
			judge.From.Frame = ofPresets
		}
		for _, t := range p.tests {
			holds, err := judge.Truth(stage.Expr{Source: t.when, At: r.At})
			if err != nil {
				return err
			}
			for i, truth := range holds.Column.Numbers() {
				if row := rows[i]; truth == 1 && row.Empty != estimate.NoCases && p.covers(row.Kind) {
					row.mark(t)
				}
			}
		}
	}
	return nil
}

// mark applies a test that holds. A suppressed row keeps only the flags of the tests that
// suppress it, since others, such as "estimate of 0 or 1", would tell its figures.
func (r *Row) mark(t test) {
	if t.suppress && !r.Suppressed {
		r.Withhold(t.flag)
	}
	if (t.suppress || !math.IsNaN(r.Value)) && !slices.Contains(r.RuleFlags, t.flag) {
		r.RuleFlags = append(r.RuleFlags, t.flag)
	}
}

// Withhold suppresses the row, and leaves it one flag.
func (r *Row) Withhold(flag string) {
	r.Figure = estimate.Blank(math.NaN(), "")
	r.RuleFlags = []string{flag}
	r.Suppressed = true
}

// Notes describes the rules to the table's readers.
func (rules Rules) Notes() []string {
	var notes []string
	for _, r := range rules {
		var parts []string
		for _, t := range r.expand().tests {
			switch {
			case t.suppress && t.flag == suppressed:
				parts = append(parts, "suppressed where "+t.when)
			case t.suppress:
				parts = append(parts, "suppressed and flagged \""+t.flag+"\" where "+t.when)
			default:
				parts = append(parts, "flagged \""+t.flag+"\" where "+t.when)
			}
		}
		notes = append(notes, strings.TrimSpace("Rule "+r.Preset.Value)+": "+strings.Join(parts, "; ")+".")
	}
	return notes
}
