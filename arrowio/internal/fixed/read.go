package fixed

import (
	"context"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/delimited"
	"svypipe/arrowio/internal/raw"
	"svypipe/internal/words"
	"svypipe/internal/work"
)

// Read reads the text that open returns, which it may call twice. size is that of the file as it is stored.
func (l *Layout) Read(
	ctx context.Context, open func() (delimited.Stream, error), size int64, request raw.Request,
) (*raw.Table, error) {
	mark, err := cells.ParseDecimal(request.Decimal)
	if err != nil {
		return nil, err
	}
	plans, err := l.choose(request)
	if err != nil {
		return nil, err
	}
	read := func(inBytes bool) (*pass, error) {
		p := newPass(l, plans, size, inBytes)
		if request.Skip >= 0 {
			p.skip = request.Skip
		}
		return p, p.run(ctx, open, request.Encoding)
	}
	p, err := read(l.Source != "")
	if err != nil {
		return nil, err
	}
	inBytes, known := p.ruler.unit(l.end())
	if p.ruler.firstDiffering > 0 && known && inBytes != p.ruler.inBytes {
		p, err = read(inBytes)
		if err != nil {
			return nil, err
		}
	}
	table := p.describe(known)
	return table, p.typeColumns(ctx, table, mark)
}

// choose asks which fields are wanted, and refuses those that would not be read as the dictionary means them.
func (l *Layout) choose(request raw.Request) ([]raw.Plan, error) {
	names := make([]string, len(l.Fields))
	for i, f := range l.Fields {
		names[i] = f.Name
	}
	plans, err := request.Choose(names)
	if err != nil {
		return nil, err
	}
	for i, f := range l.Fields {
		plan := &plans[i]
		unknown := f.informat != "" && plan.Type != raw.AsText
		switch {
		case !unknown && f.changedOn == 0:
		case plan.Aside:
			plan.Wanted = false
		case unknown:
			return nil, fmt.Errorf("column %s has the informat %s, which svypipe does not read; "+
				"set types: {%s: text} to take it as it is written",
				raw.Quote(plan.Name), raw.Quote(f.informat), plan.Name)
		default:
			program := "dictionary"
			if l.hasDoFile {
				program = "do-file"
			}
			return nil, fmt.Errorf("line %d of the %s changes column %s after reading it, and svypipe runs no "+
				"statement; remove that one, and do its work with missing or a derive stage",
				f.changedOn, program, raw.Quote(plan.Name))
		}
	}
	return plans, nil
}

// end returns the last position of any field.
func (l *Layout) end() (last int) {
	for _, f := range l.Fields {
		last = max(last, f.Last)
	}
	return last
}

// gathering is a wanted field with its cells so far. index is its place among all fields.
type gathering struct {
	Field
	index      int
	plan       raw.Plan
	codes      []int32
	dictionary raw.Dictionary
	// cutOn is the first line that ends within a number of the field, or 0.
	cutOn int
}

// pass is one reading of a file.
type pass struct {
	Layout
	plans []raw.Plan
	size  int64
	// wanted has the fields on each line of a record, and wantedEnd is the last position of any.
	wanted    [][]*gathering
	wantedEnd int
	ruler     ruler
	encoding  string

	rows int
	// filled is set once a line of the current record is not blank, and read counts its lines.
	filled bool
	read   int
	// jumps has an entry for the first row, and for each that does not begin right below the one before.
	jumps []jump
	// textBytes is the size of all distinct cells, and longest that of the longest line.
	textBytes, longest int
}

type jump struct{ row, line int }

func newPass(l *Layout, plans []raw.Plan, size int64, inBytes bool) *pass {
	p := &pass{Layout: *l, plans: plans, size: size, wanted: make([][]*gathering, l.lines)}
	p.ruler.inBytes = inBytes
	for i, f := range l.Fields {
		if plans[i].Wanted {
			p.wanted[f.line] = append(p.wanted[f.line], &gathering{Field: f, index: i, plan: plans[i]})
			p.wantedEnd = max(p.wantedEnd, f.Last)
		}
	}
	return p
}

func (p *pass) run(ctx context.Context, open func() (delimited.Stream, error), encoding string) (err error) {
	p.encoding, err = delimited.EachLine(ctx, open, encoding, p.add)
	if err == nil && p.filled {
		return fmt.Errorf("the file ends %s into a record of %d; it may be cut short, or need skip",
			words.Count(p.read, "line"), p.lines)
	}
	return err
}

// add takes the cells of a line. A record whose lines are all blank is no row, so its cells are overwritten.
func (p *pass) add(line delimited.Line) error {
	if line.Number <= p.skip {
		return nil
	}
	blank := strings.TrimLeft(line.Text, " \t") == ""
	if blank && p.lines == 1 {
		return nil
	}
	p.filled = p.filled || !blank
	p.cut(line)
	if int64(p.textBytes) > raw.MaxExpanded(p.size) {
		return raw.ErrExpansion
	}
	p.read++
	if p.read < p.lines {
		return nil
	}
	if p.filled {
		if first := line.Number - p.lines + 1; p.rows == 0 || p.lineOf(p.rows) != first {
			p.jumps = append(p.jumps, jump{p.rows, first})
		}
		p.rows++
	}
	p.filled, p.read = false, 0
	if p.rows%256 != 255 { // the check costs too much for every row
		return nil
	}
	return raw.CheckShape(int64(p.rows), p.plans, p.size)
}

// cut stores a line's wanted fields. A number that the line's end cuts off has lost digits, or may have, and so is
// missing. Text has only lost its padding.
func (p *pass) cut(line delimited.Line) {
	length, plain := len(line.Text), raw.IsASCII(line.Text)
	if !plain {
		p.ruler.measure(line.Text, line.Number, line.Encoding, p.wantedEnd)
		length = len(p.ruler.offsets) - 1
	} else if length > 0 {
		p.ruler.plain.add(length)
	}
	p.longest = max(p.longest, length)
	for _, g := range p.wanted[p.read] {
		from, to := min(g.First-1, length), min(g.Last, length)
		if !plain {
			from, to = p.ruler.offsets[from], p.ruler.offsets[to]
		}
		cell := strings.TrimSpace(line.Text[from:to])
		if g.Last > length && cell != "" && g.mayBeNumber() && (cells.IsNumber(cell) || cell == "-") {
			cell = ""
			if g.cutOn == 0 {
				g.cutOn = line.Number
			}
		}
		p.textBytes -= g.dictionary.Size()
		g.codes = append(work.Grow(g.codes[:p.rows], 1), g.dictionary.CodeOf(cell))
		p.textBytes += g.dictionary.Size()
	}
}

func (g *gathering) mayBeNumber() bool {
	return g.declared == raw.AsNumber || g.declared == raw.Inferred && g.plan.Type != raw.AsText
}

// lineOf returns the line on which a row begins.
func (p *pass) lineOf(row int) int {
	last := p.jumps[len(p.jumps)-1]
	if row < last.row {
		last = p.jumps[sort.Search(len(p.jumps), func(i int) bool { return p.jumps[i].row > row })-1]
	}
	return last.line + (row-last.row)*p.lines
}

// describe makes a table without columns, with what was detected and the doubts about the layout as a whole.
func (p *pass) describe(unitKnown bool) *raw.Table {
	table := &raw.Table{Rows: p.rows, Columns: make([]*raw.Column, len(p.plans))}
	table.Detect("format", "fixed-width text")
	if p.Source != "" {
		table.Detect("dictionary", p.Source)
	}
	table.Detect("encoding", p.encoding)
	table.Detect("skip", strconv.Itoa(p.skip))
	unit := "characters"
	if p.ruler.inBytes {
		unit = "bytes"
	}
	if p.ruler.firstDiffering > 0 {
		table.Detect("unit", unit)
	}
	if p.ruler.firstDiffering > 0 && !unitKnown {
		table.Warnf("line %d has a character of several bytes, and positions are taken to count %s; "+
			"pad all lines to one length, which shows whether that is right", p.ruler.firstDiffering, unit)
	}
	if p.rows == 1 && p.longest >= 2*p.end() {
		table.Warnf("the file is one line of %d characters, and is read as one row; "+
			"if it holds several, put a line end after each", p.longest)
	}
	return table
}

func (p *pass) typeColumns(ctx context.Context, table *raw.Table, mark byte) error {
	wanted := slices.Concat(p.wanted...)
	warnings := make([][]words.Message, len(wanted))
	err := work.Each(ctx, len(wanted), func(_, i int) error {
		g := wanted[i]
		column := &raw.Column{Kind: raw.Text, Codes: g.codes[:p.rows], Levels: g.dictionary.Levels()}
		column.Title = g.title
		table.Columns[g.index] = column
		inference := &cells.Inference{
			Column: column, Plan: g.plan, Padded: g.declared != raw.AsText,
			Style: cells.Style{Given: mark, Delimiter: ','}, // as between commas, a point needs no warning
			Place: func(row int) string { return "line " + strconv.Itoa(p.lineOf(row)+g.line) },
		}
		err := g.typeColumn(inference)
		warnings[i] = append(inference.Warnings, p.doubts(g)...)
		return err
	})
	table.Warnings = append(table.Warnings, slices.Concat(warnings...)...)
	return err
}

// doubts warns of signs that a field's position does not fit the file.
func (p *pass) doubts(g *gathering) []words.Message {
	name := raw.Quote(g.plan.Name)
	switch {
	case g.plan.Aside || p.rows == 0:
	case g.First > p.longest:
		return []words.Message{words.Sprintf("column %s begins at position %d, but no line is longer than %d, "+
			"so it is missing throughout; correct its position", name, g.First, p.longest)}
	case g.cutOn > 0:
		return []words.Message{words.Sprintf("line %d ends within column %s, at %d-%d, so that number is missing; "+
			"if it is whole, pad the line with spaces or correct the position", g.cutOn, name, g.First, g.Last)}
	}
	return nil
}
