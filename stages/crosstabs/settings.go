package crosstabs

import (
	"slices"
	"strings"

	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/columnlist"
	"svypipe/stages/internal/figures"
)

// Plugin is the `crosstabs` stage type.
var Plugin = stage.Plugin{
	Type: "crosstabs",
	Help: "Makes a banner book: every answer of some questions, overall and in each group, with bases and " +
		"significance letters. It writes tables/<name>.csv, " +
		"which the report and the workbook lay out with the wording. See docs/crosstabs.md.",
	New:   func() stage.Settings { return &settings{} },
	Pools: true,
}

type settings struct {
	Questions  []entry                `key:"questions" required:"true" help:"The questions, in order. Each has one of column, grid, mentions, ticks and mean. Wherever columns go, q1..q9 is a run of them in the file's order."`
	Banner     []stage.Expr           `key:"banner" help:"The columns whose levels are the groups across the page. They are not crossed. A row that lacks one is left out of that column alone."`
	Where      stage.Expr             `key:"where" help:"The rows that the book describes. The others still count in the design."`
	Letters    stage.Setting[float64] `key:"letters" help:"A level of significance, such as 0.05. A figure then lists the groups of its banner column that it exceeds, by a two-sided t test of each pair."`
	Confidence stage.Setting[float64] `key:"confidence" default:"0.95" help:"The confidence level of the intervals, between 0 and 1."`
	Interval   stage.Setting[string]  `key:"interval" enum:"logit,wald,korn_graubard" default:"logit" help:"The interval of the shares. Means get Wald's."`
	Rules      figures.Rules          `key:"rules" help:"Rules that flag or suppress figures, as in a table. They can read weighted_n too. A figure that they flag neither gets nor gives a letter."`
	Keep       stage.Setting[bool]    `key:"keep_estimates" help:"Shows a figure that lacks only its standard error, as in a group of one PSU. It keeps its flag."`
}

// entry is one of `questions`.
type entry struct {
	At       problem.Position
	Column   stage.Expr                         `key:"column" shorthand:"true" help:"A column with one answer for each row, or a run of such columns. It may stand alone."`
	Grid     []stage.Expr                       `key:"grid" help:"Columns with the same scale, which are laid out together."`
	Mentions []stage.Expr                       `key:"mentions" help:"Columns that each hold a code or nothing, for a question with several answers. A code counts once for a row."`
	Ticks    []stage.Expr                       `key:"ticks" help:"Columns of 0 and 1, one for each answer. A missing tick is 0 if the row has any of the others."`
	Ticked   stage.Setting[string]              `key:"ticked" help:"The code or text that is a tick, if the columns of ticks do not hold 0 and 1. Any other answer is then none."`
	Mean     stage.Expr                         `key:"mean" help:"A number to average, or a run of such columns."`
	Name     stage.Setting[string]              `key:"name" help:"The question's name in the file, which is otherwise its column. Mentions and ticks need one."`
	Title    stage.Setting[string]              `key:"title" help:"The wording, which is otherwise the column's label."`
	Nets     stage.Map[[]stage.Setting[string]] `key:"nets" help:"Further answers, each of which joins some others. List their codes, their labels or a range such as 0..6, or for ticks their columns."`
	Where    stage.Expr                         `key:"where" help:"The rows that were asked this question."`
	Base     stage.Setting[string]              `key:"base" help:"Who the figures describe, in words for the reader, in place of the conditions."`
}

// The limits of a book.
const (
	maxQuestions = 2000
	maxAnswers   = 500
	maxGroups    = 200
	// maxRows leaves room on a worksheet for a line of letters under each answer.
	maxRows = 500_000
	// maxPairs bounds the tests behind the letters.
	maxPairs = 5_000_000
)

// Check implements [stage.Settings].
func (s *settings) Check(c *stage.Check) {
	empty := (&book{settings: s}).table()
	c.Result(empty)
	if !c.NeedsWeights() {
		return
	}
	if reserved := c.From.Reserved; reserved != nil {
		c.Errorf(c.At, "the weights of %s serve only its own regression, and estimate no shares or means; "+
			"take the book from a stage above it", reserved.Stage)
	}
	c.Condition(s.Where)
	c.Describes(s.Where)
	c.Confidence(s.Confidence)
	s.Rules.Check(c, empty.Frame, s.Confidence)
	s.checkLetters(c)

	names := columnlist.Names(c.From)
	banner, err := expandRuns(s.Banner, names)
	c.Report(err)
	c.Levels(banner...)
	c.Describes(banner...)
	questions, err := s.questions(names)
	c.Report(err)
	for _, q := range questions {
		q.check(c)
	}
}

func (s *settings) checkLetters(c *stage.Check) {
	const largest = 0.5
	level := s.Letters.Value
	switch {
	case !s.Letters.Given():
	case s.Banner == nil:
		c.Inapplicable(s.Letters.At, "letters", "without a `banner`, whose groups it compares")
	case !(level > 0 && level < largest):
		c.Errorf(s.Letters.At, "`letters` is a level of significance above 0 and below %v, and is %s; "+
			"for tests at 95%% confidence write 0.05", largest, problem.Number(level))
	}
}

// expandRuns replaces each run in a list by its columns. names has all columns in their order.
func expandRuns(list []stage.Expr, names []string) (expanded []stage.Expr, err error) {
	for _, e := range list {
		from, to, isRun := e.Ends()
		if !isRun || placeOf(e.Source, names) >= 0 {
			expanded = append(expanded, e)
			continue
		}
		first, last := placeOf(from, names), placeOf(to, names)
		switch {
		case first < 0 && last < 0 && strings.ContainsAny(e.Source, `"'`): // the dots are in quoted text
			expanded = append(expanded, e)
			continue
		case first < 0:
			return nil, unknownEnd(e, from, names)
		case last < 0:
			return nil, unknownEnd(e, to, names)
		case first > last:
			return nil, problem.At(e.At, "the run %s is empty, since %s comes before %s in the data; "+
				"write %[2]s..%[3]s", e.Source, to, from)
		}
		for _, name := range names[first : last+1] {
			expanded = append(expanded, stage.Expr{Source: name, At: e.At})
		}
	}
	return expanded, nil
}

func unknownEnd(run stage.Expr, end string, names []string) error {
	return problem.New(problem.UnknownColumn, run.At, "unknown column %q in the run %s%s",
		end, run.Source, problem.Suggest(end, names))
}

// placeOf finds a name as it is spelt, and else in any letter case. It returns -1 if it is not there.
func placeOf(name string, names []string) int {
	if place := slices.Index(names, name); place >= 0 {
		return place
	}
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}
