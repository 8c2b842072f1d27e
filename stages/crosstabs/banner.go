package crosstabs

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// banner is the groups across the page. The first is the whole sample.
type banner struct {
	groups  []group
	columns []*bannerColumn
}

type group struct{ column, label, letter string }

// bannerColumn is a column whose codes are groups.
type bannerColumn struct {
	expr  stage.Expr
	title string
	// codes are those that some row of the book has, and first is the first one's place among the groups.
	codes []string
	first int
}

func (s *settings) readBanner(sources []*source) (*banner, error) {
	b := &banner{groups: []group{{column: stage.All, label: stage.All}}}
	columns, err := expandRuns(s.Banner, sources[0].run.From.Frame.Names())
	if err != nil {
		return nil, err
	}
	scopes := make([][]bool, len(sources))
	for set, own := range sources {
		scopes[set] = own.scope
	}
	for _, e := range columns {
		sc, err := readScale(runsOf(sources), []stage.Expr{e}, scopes)
		if err != nil {
			return nil, err
		}
		if err := b.add(e, sc); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (b *banner) add(e stage.Expr, s *scale) error {
	codes := slices.DeleteFunc(slices.Clone(s.codes), func(code string) bool { return !s.chosen[code] })
	_, fractions := s.unlabelled()
	groups := len(b.groups) - 1 + len(codes)
	switch {
	case len(codes) == 0:
		return problem.At(e.At, "%s is missing in every row of the book, so it makes no group; "+
			"take it out of `banner`", e.Source)
	case s.looksUnique() || fractions && s.looksMeasured():
		return problem.At(e.At, "%s has %d different values in %s, so it looks like an id or a measurement; "+
			"group it with cut(), or take it out of `banner`", e.Source, len(codes), problem.Count(s.rows, "row"))
	case groups > maxGroups:
		return problem.At(e.At, "with the %d levels of %s the banner has %d groups, over the limit of %d; "+
			"group them with cut(), or divide the banner between stages", len(codes), e.Source, groups, maxGroups)
	}
	title := cmp.Or(strings.TrimSpace(s.notes[0].Title), e.Source)
	b.columns = append(b.columns, &bannerColumn{expr: e, title: title, codes: codes, first: len(b.groups)})
	for _, a := range s.answers(codes) {
		b.groups = append(b.groups, group{column: e.Source, label: a.label, letter: letter(len(b.groups) - 1)})
	}
	return nil
}

// letter names a group by its number from 0: A to Z, then A2 to Z2, and so on.
func letter(number int) string {
	const alphabet = 26
	name := string(rune('A' + number%alphabet))
	if number >= alphabet {
		name += strconv.Itoa(number/alphabet + 1)
	}
	return name
}

// pairs lists each two groups of one column.
func (b *banner) pairs() (pairs []estimate.Pair) {
	for _, column := range b.columns {
		for later := range column.codes {
			for earlier := range later {
				pairs = append(pairs, estimate.Pair{This: column.first + later, Versus: column.first + earlier})
			}
		}
	}
	return pairs
}

func (b *banner) describe() (described []stage.BookBanner) {
	for _, column := range b.columns {
		own := stage.BookBanner{Title: column.title}
		for i := range column.codes {
			own.Letters = append(own.Letters, b.groups[column.first+i].letter)
		}
		described = append(described, own)
	}
	return described
}

// mostCells bounds the cells of a panel with several columns. More would make each derivative long.
const mostCells = 1000

// panel is some banner columns crossed in one data set. Each has one more level, for the rows that lack it.
type panel struct {
	layout estimate.Layout
	views  []view
}

// view joins a panel's cells into count groups, of which the first has the place first in the banner.
type view struct {
	ofCell       []int32
	first, count int
}

// panels lays one data set out by the banner. The first panel has the view of the whole sample too.
func (b *banner) panels(s *source) ([]*panel, error) {
	crossings, cells := [][]*bannerColumn{nil}, 1
	for _, column := range b.columns {
		levels := len(column.codes) + 1
		if cells > 1 && cells*levels > mostCells {
			crossings, cells = append(crossings, nil), 1
		}
		last := len(crossings) - 1
		crossings[last] = append(crossings[last], column)
		cells *= levels
	}
	panels := make([]*panel, len(crossings))
	for i, columns := range crossings {
		var err error
		panels[i], err = newPanel(s, columns)
		if err != nil {
			return nil, err
		}
	}
	whole := view{ofCell: make([]int32, panels[0].layout.Cells), count: 1}
	panels[0].views = append(panels[0].views, whole)
	return panels, nil
}

func newPanel(s *source, columns []*bannerColumn) (*panel, error) {
	in := []*live.Var{live.Fixed(live.Indicator(s.active))}
	var groupOf [][]int
	var moving []string
	cells := 1
	for _, column := range columns {
		c, err := s.coded(column.expr)
		if err != nil {
			return nil, err
		}
		in, groupOf = append(in, c.places), append(groupOf, c.among(column.codes))
		cells *= len(column.codes) + 1
		if c.places.Live() {
			moving = append(moving, column.expr.Source)
		}
	}
	// A cell's number has a digit for each column, the last one's lowest: its group plus 1, or 0 for none.
	cell := jump(s.run, strings.Join(moving, " and "), in, func(in [][]float64, out []float64) {
		for row, active := range in[0] {
			number := 0
			for k, column := range columns {
				number = number*(len(column.codes)+1) + lookUp(groupOf[k], in[k+1][row]) + 1
			}
			out[row] = -1
			if active == 1 {
				out[row] = float64(number)
			}
		}
	})
	p := &panel{layout: estimate.Layout{Cell: live.Index(cell.Column.Numbers()), Cells: cells, Moving: cell.Live}}
	stride := cells
	for _, column := range columns {
		levels := len(column.codes) + 1
		stride /= levels
		v := view{ofCell: make([]int32, cells), first: column.first, count: len(column.codes)}
		for number := range cells {
			v.ofCell[number] = int32(number/stride%levels - 1)
		}
		p.views = append(p.views, v)
	}
	return p, nil
}
