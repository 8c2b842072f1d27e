package crosstabs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/figures"
)

// book is all that the stage publishes.
type book struct {
	settings  *settings
	sources   []*source
	questions []*question
	banner    *banner
	// panels has those of each source.
	panels [][]*panel
	// pairs are the groups that are tested against each other.
	pairs []estimate.Pair
	// cells go by question, answer and group. Those of one answer are a line.
	cells []cell
}

// cell is one answer in one group.
type cell struct {
	figures.Row
	question *question
	answer   *answer
	group    *group
	// weighted and effective describe its base. Below a multiple imputation they are means over the data sets.
	weighted, effective float64
	// exceeds lists the groups whose figure is significantly smaller, and letters spells those that are shown.
	exceeds []int
	letters string
}

// Fit implements [stage.Settings].
func (s *settings) Fit(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	b, err := s.plan(r)
	if err != nil {
		return nil, err
	}
	measure := func(r *stage.Run, part *batch) error { return part.measure(ctx, r) }
	batches := b.batches()
	if err := figures.InBatches(r, batches, measure); err != nil {
		return nil, err
	}
	if err := b.judge(r); err != nil {
		return nil, err
	}
	table := b.table()
	table.Notes = b.notes(r)
	table.Book = b.describe()

	out := r.Pass()
	out.Tables = []stage.Table{table}
	out.Published = b.published(r, batches)
	out.Diagnostics.Number("questions", float64(len(b.questions)))
	out.Diagnostics.Number("groups", float64(len(b.banner.groups)-1))
	out.Diagnostics.Number("rows", float64(len(b.cells)))
	return out, nil
}

// FitCensus applies no rules and makes no tests, which judge estimates and not true values.
func (s *settings) FitCensus(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	plain := *s
	plain.Rules = nil
	plain.Letters = stage.Setting[float64]{}
	plain.Keep.Value = true
	return plain.Fit(ctx, r)
}

// plan reads the data, and lists the book's cells.
func (s *settings) plan(r *stage.Run) (b *book, err error) {
	b = &book{settings: s}
	b.sources, err = s.readSources(r)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(b.sources[0].scope, true) {
		return nil, problem.New(problem.Data, s.Where.At, "no row with a weight belongs in the book; check `where`")
	}
	b.banner, err = s.readBanner(b.sources)
	if err := errors.Join(err, b.readQuestions(r)); err != nil {
		return nil, err
	}
	if err := b.warnOfUnaskedTicks(); err != nil {
		return nil, err
	}
	if s.Letters.Given() {
		b.pairs = b.banner.pairs()
	}
	if err := b.checkSize(); err != nil {
		return nil, err
	}
	for _, source := range b.sources {
		panels, err := b.banner.panels(source)
		if err != nil {
			return nil, err
		}
		b.panels = append(b.panels, panels)
	}
	var kinds []figures.Kind
	for _, q := range b.questions {
		kinds = append(kinds, q.figureKind())
		for i := range q.answers {
			for g := range b.banner.groups {
				b.cells = append(b.cells, cell{question: q, answer: &q.answers[i], group: &b.banner.groups[g]})
			}
		}
	}
	return b, s.Rules.CheckKinds(kinds)
}

// readQuestions settles the answers of all questions. Its error has the problems of all of them.
func (b *book) readQuestions(r *stage.Run) (err error) {
	b.questions, err = b.settings.questions(r.From.Frame.Names())
	if err != nil {
		return err
	}
	var problems []error
	byEntry := make([][]*question, len(b.settings.Questions))
	for _, q := range b.questions {
		problems = append(problems, q.readAnswers(b.sources))
		byEntry[q.number-1] = append(byEntry[q.number-1], q)
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	for _, questions := range byEntry {
		if questions[0].kind == inGrid {
			shareStem(questions)
		}
		problems = append(problems, addNets(r, questions))
	}
	return errors.Join(problems...)
}

// checkSize refuses a book that is too large, before anything is estimated.
func (b *book) checkSize() error {
	answers, groups := 0, len(b.banner.groups)
	for _, q := range b.questions {
		answers += len(q.answers)
	}
	if answers*groups > maxRows {
		return fmt.Errorf("the book would have %d rows, for %d answers in %d groups, over the limit of %d; "+
			"divide the questions or the banner between stages", answers*groups, answers, groups, maxRows)
	}
	if tests := answers * len(b.pairs); tests > maxPairs {
		return problem.At(b.settings.Letters.At, "the letters would take %d tests, over the limit of %d; "+
			"use banner columns with fewer groups, or divide the questions between stages", tests, maxPairs)
	}
	return nil
}

// figureKind is what the presets go by.
func (q *question) figureKind() figures.Kind { return figures.Kind{Share: q.kind != mean || q.binary} }

// interval returns the one that a preset requires, or else the book's for a share and Wald's for a mean.
func (s *settings) interval(isMean bool, kind figures.Kind) figures.Interval {
	required := s.Rules.Interval(kind)
	switch {
	case required != "":
		return required
	case isMean:
		return figures.Wald
	}
	return figures.Interval(s.Interval.Value)
}

// judge gives the cells their intervals, then the flags of the rules, and then the letters that those leave.
func (b *book) judge(r *stage.Run) error {
	critical := estimate.NewCritical(b.settings.Confidence.Value)
	rows := make([]*figures.Row, len(b.cells))
	for i := range b.cells {
		c := &b.cells[i]
		b.settings.interval(c.question.kind == mean, c.Kind).SetLimits(&c.Figure, critical)
		rows[i] = &c.Row
	}
	if b.settings.Rules != nil {
		if err := b.settings.Rules.Apply(r, b.table().Frame, rows); err != nil {
			return err
		}
	}
	for line := range slices.Chunk(b.cells, len(b.banner.groups)) {
		for g := range line {
			c := &line[g]
			slices.Sort(c.exceeds)
			for _, other := range c.exceeds {
				if c.RuleFlags == nil && line[other].RuleFlags == nil {
					c.letters += line[other].group.letter
				}
			}
		}
	}
	return nil
}

func (b *book) table() stage.Table {
	t := stage.Table{Status: make([]stage.Status, len(b.cells))}
	for i := range b.cells {
		t.Status[i] = b.cells[i].Status()
	}
	text := func(name string, role stage.Role, of func(*cell) string) {
		values := make([]string, len(b.cells))
		for i := range values {
			values[i] = of(&b.cells[i])
		}
		t.Add(name, role, arrowio.NewText(values))
	}
	figure := func(name string, role stage.Role, of func(*cell) float64) {
		values := make([]float64, len(b.cells))
		for i := range values {
			values[i] = math.NaN()
			if c := &b.cells[i]; !c.Suppressed {
				values[i] = of(c)
			}
		}
		t.Add(name, role, arrowio.NewNumbers(values))
	}
	text("question", stage.RoleStatistic, func(c *cell) string { return c.question.name })
	text("answer", stage.RoleLevel, func(c *cell) string { return c.answer.label })
	text("banner", stage.RoleDomain, func(c *cell) string { return c.group.column })
	text("group", stage.RoleDomain, func(c *cell) string { return c.group.label })
	figure("estimate", stage.RoleEstimate, func(c *cell) float64 { return c.Value })
	figure("se", stage.RoleSE, func(c *cell) float64 { return c.SE() })
	figure("ci_low", stage.RoleLower, func(c *cell) float64 { return c.Low })
	figure("ci_high", stage.RoleUpper, func(c *cell) float64 { return c.High })
	figure("df", stage.RoleDF, func(c *cell) float64 { return c.DF })
	figure("n", stage.RoleSize, func(c *cell) float64 { return c.N })
	figure("weighted_n", stage.RoleWeightedSize, func(c *cell) float64 { return c.weighted })
	figure("effective_n", stage.RoleEffectiveSize, func(c *cell) float64 { return c.effective })
	text("letters", stage.RoleLetters, func(c *cell) string { return c.letters })
	text("flag", stage.RoleFlag, (*cell).Flag)
	return t
}

func (b *book) describe() *stage.Book {
	s := b.settings
	d := &stage.Book{Banner: b.banner.describe(), Lettered: s.Letters.Given(), Confidence: s.Confidence.Value}
	for _, q := range b.questions {
		d.Questions = append(d.Questions, q.describe(s.Where))
	}
	return d
}

// notes tell the book's readers how it was made.
func (b *book) notes(r *stage.Run) []string {
	s := b.settings
	var notes []string
	if s.Letters.Given() {
		notes = append(notes, "A letter marks a figure that is higher than that group's under the same heading, "+
			"by a two-sided t test of the pair at the "+problem.Number(100*s.Letters.Value)+"% level.")
	}
	intervals := []string{s.interval(false, figures.Kind{Share: true}).Title() + " for shares"}
	if slices.ContainsFunc(b.questions, func(q *question) bool { return q.kind == mean }) {
		intervals = append(intervals, figures.Wald.Title()+" for means")
	}
	level := problem.Number(100 * s.Confidence.Value)
	interval := level + "% confidence intervals: " + strings.Join(intervals, "; ") + "."
	return slices.Concat(notes, r.VarianceNotes(), []string{interval}, s.Rules.Notes())
}
