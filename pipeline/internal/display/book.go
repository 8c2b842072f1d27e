package display

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// Book is a table of crosstabs, laid out as questions with answers down the page and groups across it.
type Book struct {
	// Groups begin with the whole sample.
	Groups []BookGroup
	// Sections are those whose rows were all read.
	Sections []Section
	Lettered bool
	// Interval is a heading for the confidence intervals.
	Interval string

	// flags lists the flags that get a mark, in the order in which they first appear.
	flags []string
}

// BookGroup is a column of figures. Banner numbers the heading that it stands under from 1, and Heading is that text.
type BookGroup struct {
	Banner                 int
	Heading, Label, Letter string
}

// Section is one question, or the items of a grid under its title.
type Section struct {
	Title     string
	Questions []*Question
	IsGrid    bool
}

// Question has the figures of one question.
type Question struct {
	stage.BookQuestion
	Name    string
	Lines   []Line
	Bases   [3]Base
	Decimal Format
}

// Line is one answer, with a cell for each group.
type Line struct {
	Label string
	Net   bool
	Cells []Cell
}

// Cell is a figure, which is NaN if there is none. Marks stand for its flags.
type Cell struct {
	Value, Low, High float64
	Letters          string
	Marks            []Mark
}

// Mark is a sign beside a figure, with its meaning.
type Mark struct{ Sign, Flag string }

// Base is one measure of a question's base, with a size for each group. A suppressed one is NaN.
type Base struct {
	Label  string
	Sizes  []float64
	Format Format
}

// BookOf lays out a table, or as many of its questions as were read. It returns nil unless the table is a book.
func BookOf(table *audit.Table) *Book {
	declared := table.Book
	if declared == nil || len(table.ColumnsOf(stage.RoleDomain)) != 2 {
		return nil
	}
	b := &Book{
		Groups: []BookGroup{{Label: "Total"}}, Lettered: declared.Lettered,
		Interval: problem.Number(100*declared.Confidence) + "% interval",
	}
	label := table.ColumnsOf(stage.RoleDomain)[1]
	for i, banner := range declared.Banner {
		for _, letter := range banner.Letters {
			if len(b.Groups) >= len(table.Rows) {
				return nil
			}
			own := audit.Plain(table.Rows[len(b.Groups)][label])
			b.Groups = append(b.Groups, BookGroup{Banner: i + 1, Heading: banner.Title, Label: own, Letter: letter})
		}
	}
	first := 0
	for _, own := range declared.Questions {
		if own.Answers < 1 || own.Answers > (len(table.Rows)-first)/len(b.Groups) {
			break
		}
		b.add(b.question(own, table, first))
		first += own.Answers * len(b.Groups)
	}
	return b
}

func (b *Book) add(q *Question) {
	last := len(b.Sections) - 1
	switch {
	case q.Grid == 0:
		b.Sections = append(b.Sections, Section{Title: q.Heading(), Questions: []*Question{q}})
	case last >= 0 && b.Sections[last].Questions[0].Grid == q.Grid:
		s := &b.Sections[last]
		s.Questions = append(s.Questions, q)
		s.Title = cmp.Or(q.GridTitle, s.Questions[0].Name+" to "+q.Name)
	default:
		b.Sections = append(b.Sections, Section{cmp.Or(q.GridTitle, q.Name), []*Question{q}, true})
	}
}

// question reads the rows of one, which begin at first.
func (b *Book) question(declared stage.BookQuestion, table *audit.Table, first int) *Question {
	q := &Question{BookQuestion: declared, Name: table.Row(first).Text(stage.RoleStatistic)}
	roles := []stage.Role{stage.RoleSize, stage.RoleWeightedSize, stage.RoleEffectiveSize}
	for i, label := range []string{"Unweighted base", "Weighted base", "Effective base"} {
		q.Bases[i] = Base{Label: label, Sizes: slices.Repeat([]float64{math.NaN()}, len(b.Groups))}
	}
	largest := 0.0
	for answer := range q.Answers {
		start := first + answer*len(b.Groups)
		line := Line{Label: table.Row(start).Text(stage.RoleLevel), Net: answer >= q.Answers-q.Nets}
		switch {
		case q.Mean:
			line.Label = "Mean"
		case line.Net:
			line.Label = "Net: " + strings.TrimSuffix(line.Label, " (net)")
		default:
			line.Label = strings.TrimPrefix(line.Label, q.Stem)
		}
		for g := range b.Groups {
			row := table.Row(start + g)
			c := b.cell(row)
			line.Cells = append(line.Cells, c)
			if size := math.Abs(c.Value); size > largest {
				largest = size
			}
			for i, role := range roles {
				if row.Status() != stage.Suppressed {
					q.Bases[i].Sizes[g] = row.Number(role)
				}
			}
		}
		q.Lines = append(q.Lines, line)
	}
	q.Decimal = Significant(largest, 3)
	if weighted := &q.Bases[1]; weighted.Sizes[0] < 10 { // the weights may add up to 1
		weighted.Format = Significant(weighted.Sizes[0], 3)
	}
	return q
}

func (b *Book) cell(row audit.Row) Cell {
	c := Cell{
		Value: row.Number(stage.RoleEstimate), Low: row.Number(stage.RoleLower), High: row.Number(stage.RoleUpper),
		Letters: row.Text(stage.RoleLetters),
	}
	for flag := range strings.SplitSeq(row.Text(stage.RoleFlag), "; ") {
		// A base of 0, and a share of 0 or 100%, speak for themselves.
		if flag == "" || flag == string(estimate.NoCases) || flag == string(estimate.NoVariation) {
			continue
		}
		if !slices.Contains(b.flags, flag) {
			b.flags = append(b.flags, flag)
		}
		c.Marks = append(c.Marks, Mark{sign(slices.Index(b.flags, flag)), flag})
	}
	return c
}

// sign returns the printer's mark for a note, counting from 0.
func sign(number int) string {
	if signs := []string{"*", "†", "‡", "§", "¶"}; number < len(signs) {
		return signs[number]
	}
	return "[" + strconv.Itoa(number+1) + "]"
}

// Signs returns those of the cell's marks.
func (c Cell) Signs() (signs string) {
	for _, mark := range c.Marks {
		signs += mark.Sign
	}
	return signs
}

// Legend explains the marks of some questions in some groups, or is "".
func Legend(questions []*Question, groups []int) string {
	var notes []string
	for _, q := range questions {
		for _, line := range q.Lines {
			for _, g := range groups {
				for _, mark := range line.Cells[g].Marks {
					if note := mark.Sign + " " + mark.Flag; !slices.Contains(notes, note) {
						notes = append(notes, note)
					}
				}
			}
		}
	}
	return strings.Join(notes, "; ")
}

// Heading is the question's name and wording. Wording that begins with the name stands alone.
func (q *Question) Heading() string {
	start := strings.FieldsFunc(q.Title, func(r rune) bool { return strings.ContainsRune(" .:)", r) })
	switch {
	case len(start) == 0:
		return q.Name
	case strings.EqualFold(start[0], q.Name) && (len(start) == 1 || strings.ContainsAny(q.Name, "0123456789")):
		return q.Title
	}
	return q.Name + ". " + q.Title
}

// Asked says who is in the question's base.
func (q *Question) Asked() string {
	text := "Base: all who answered"
	switch {
	case q.Base != "":
		text = "Base: " + strings.TrimSuffix(q.Base, ".")
	case q.Where != "":
		text += ", where " + q.Where
	}
	if q.Several {
		text += ". Several answers are possible"
	}
	return text
}

// UnderOnePercent is the share below which one that is not 0 is written <1%.
const UnderOnePercent = 0.005

// Text writes one of the question's figures: a whole percentage or a mean, or a dash for none.
func (q *Question) Text(v float64) string {
	switch {
	case math.IsNaN(v):
		return "–"
	case q.Mean:
		return AsPrinted(v, q.Decimal)
	case v > 0 && v < UnderOnePercent:
		return "<1%"
	}
	return AsPrinted(100*v, Format{}) + "%"
}

// Limits writes a cell's confidence interval, or "" if it has none.
func (q *Question) Limits(c Cell) string {
	if math.IsNaN(c.Low + c.High) {
		return ""
	}
	return q.Text(c.Low) + " to " + q.Text(c.High)
}

// AsPrinted writes a figure as a spreadsheet shows it: with halves away from zero, such as 13 for 100 in 800.
func AsPrinted(v float64, f Format) string {
	const pastHalf = 1 + 1e-14 // a spreadsheet rounds from 15 digits
	return f.Text(v * pastHalf)
}

// Scale lists the lines of all items of a grid by their labels, with the nets last.
func (s Section) Scale() (lines []Line) {
	for _, nets := range []bool{false, true} {
		for _, q := range s.Questions {
			at := len(lines)
			for _, line := range slices.Backward(q.Lines) {
				known := slices.IndexFunc(lines, func(other Line) bool { return other.Label == line.Label })
				switch {
				case line.Net != nets:
				case known >= 0:
					at = known
				default:
					lines = slices.Insert(lines, at, Line{Label: line.Label, Net: line.Net})
				}
			}
		}
	}
	return lines
}

// Total returns the whole sample's cell of an answer. One that the question lacks has no figure.
func (q *Question) Total(label string) Cell {
	if i := slices.IndexFunc(q.Lines, func(line Line) bool { return line.Label == label }); i >= 0 {
		return q.Lines[i].Cells[0]
	}
	return Cell{Value: math.NaN()}
}

// Pages divides the groups into lists that each begin with the whole sample, and have at most so many more.
// The groups of one heading stay together if they fit.
func (b *Book) Pages(most int) [][]int {
	pages := [][]int{{0}}
	for g := 1; g < len(b.Groups); g++ {
		needed := 1
		if b.Groups[g].Banner != b.Groups[g-1].Banner {
			for g+needed < len(b.Groups) && b.Groups[g+needed].Banner == b.Groups[g].Banner {
				needed++
			}
		}
		if used := len(pages[len(pages)-1]) - 1; used > 0 && used+needed > most {
			pages = append(pages, []int{0})
		}
		pages[len(pages)-1] = append(pages[len(pages)-1], g)
	}
	return pages
}

// Spans cuts a page into the runs of groups that stand under one heading.
func (b *Book) Spans(page []int) (spans [][]int) {
	for i, g := range page {
		if i == 0 || b.Groups[g].Banner != b.Groups[page[i-1]].Banner {
			spans = append(spans, nil)
		}
		spans[len(spans)-1] = append(spans[len(spans)-1], g)
	}
	return spans
}
