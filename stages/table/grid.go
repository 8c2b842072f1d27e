package table

import (
	"slices"

	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

const (
	// maxRows is the most rows that a table may have. A worksheet holds little more.
	maxRows = 1_000_000
	// maxCrossed is the most combinations of levels for which the empty ones get rows too.
	maxCrossed = 100_000
	// maxLevels is the most levels of a proportion, and of a `by` column that looks like an id.
	maxLevels = 10_000
)

// grid divides the table's rows into cells: the combinations of the levels of its keys.
// Every domain is a union of cells, so one pass over the rows serves them all.
type grid struct {
	// by are the keys that make domains, and over those to standardize over.
	by, over []*factor
	cells    int
	// moves says that a replicate can move rows between cells, and crossed that every combination is a cell.
	moves, crossed bool
	// levels gives, for each key, its level in each cell.
	levels [][]int32
	// cellOf gives, for each source, each row's cell or -1.
	cellOf [][]int32
	// shares is the standard population's share in each class: each combination of the levels of over.
	shares []float64
	// groupings are those that the table shows.
	groupings []*grouping
}

// grouping divides the cells into domains by some of the `by` columns, and each domain into a
// part for each class. Part d × classes + c is class c of domain d.
type grouping struct {
	// crossing is the place in `groupings` of the first list that asks for it.
	crossing int
	domains  int
	partOf   []int32
	// levels gives, for each `by` column, its level in each domain, or nil for a margin over it.
	levels [][]int32
}

func (g *grid) keys() []*factor { return slices.Concat(g.by, g.over) }

func (s *settings) newGrid(r *stage.Run, sources []*source) (*grid, error) {
	by := s.by()
	keys, err := readKeys(slices.Concat(by, s.standardizedOver()), sources)
	if err != nil {
		return nil, err
	}
	g := &grid{by: keys[:len(by)], over: keys[len(by):], shares: []float64{1}}
	for _, key := range g.by {
		if (s.Margins.Value || s.Groupings != nil) && slices.Contains(key.levels, stage.All) {
			return nil, problem.At(key.expr.At, "%s has a level %s, which is the key of a margin; "+
				"rename it in a derive stage", key.expr.Source, stage.All)
		}
		if err := checkIdentifier(r, key, sources[0]); err != nil {
			return nil, err
		}
	}
	if s.Standardize != nil {
		g.shares, err = standardShares(s.Standardize.Population, g.over)
		if err != nil {
			return nil, err
		}
	}
	if err := g.findCells(sources); err != nil {
		return nil, err
	}
	for number, crossing := range s.crossings() {
		var columns []int
		for k, column := range by {
			if slices.Contains(terms.Sources(crossing), column.Source) {
				columns = append(columns, k)
			}
		}
		g.addCrossing(number, columns, s.Margins.Value)
	}
	return g, nil
}

// addCrossing adds the grouping by some of the `by` columns, and with margins that by each subset of them.
// It passes over one that the grid has already.
func (g *grid) addCrossing(number int, columns []int, margins bool) {
	subsets := [][]int{columns}
	if margins {
		subsets = subsetsOf(columns)
	}
	// A combination without rows is shown too, unless most could never occur.
	few := combinations(slices.Concat(g.pick(columns), g.over)) <= maxCrossed
	whole := g.crossed || few && !g.nested(columns)
	for _, subset := range subsets {
		if g.find(subset) < 0 {
			grouped := g.group(subset, whole)
			grouped.crossing = number
			g.groupings = append(g.groupings, grouped)
		}
	}
}

// subsetsOf lists all subsets of some columns, the whole first. Each column doubles the list, by a copy without it.
func subsetsOf(columns []int) [][]int {
	subsets := [][]int{columns}
	for _, column := range columns {
		for _, subset := range subsets {
			without := slices.DeleteFunc(slices.Clone(subset), func(k int) bool { return k == column })
			subsets = append(subsets, without)
		}
	}
	return subsets
}

func (g *grid) pick(columns []int) []*factor {
	keys := make([]*factor, len(columns))
	for i, k := range columns {
		keys[i] = g.by[k]
	}
	return keys
}

// find returns the place of the grouping by just these columns, or -1.
func (g *grid) find(columns []int) int {
	return slices.IndexFunc(g.groupings, func(other *grouping) bool {
		for k, levels := range other.levels {
			if (levels != nil) != slices.Contains(columns, k) {
				return false
			}
		}
		return true
	})
}

// nested reports whether one of some `by` columns decides another, as a district does its region.
func (g *grid) nested(columns []int) bool {
	for place, i := range columns {
		for _, j := range columns[:place] {
			if g.decides(i, j) || g.decides(j, i) {
				return true
			}
		}
	}
	return false
}

// decides reports whether each level of one `by` column lies in one level of another, which has several.
// The two then have no more combinations than the finer has levels.
func (g *grid) decides(fine, coarse int) bool {
	a, b := len(g.by[fine].levels), len(g.by[coarse].levels)
	return a >= b && b > 1 && terms.Refine(slices.Clone(g.levels[fine]), a, g.levels[coarse], b) == a
}

// group makes the grouping by some of the `by` columns. It has a domain for each combination of their levels that has
// a cell, or with whole for every combination.
func (g *grid) group(columns []int, whole bool) *grouping {
	grouped := &grouping{domains: 1, partOf: make([]int32, g.cells), levels: make([][]int32, len(g.by))}
	if whole && !g.crossed {
		grouped.domains = int(combinations(g.pick(columns)))
		for i, levels := range crossLevels(g.pick(columns), grouped.domains) {
			k := columns[i]
			grouped.levels[k] = levels
			cross(grouped.partOf, g.levels[k], len(g.by[k].levels))
		}
	} else {
		for _, k := range columns {
			grouped.domains = terms.Refine(grouped.partOf, grouped.domains, g.levels[k], len(g.by[k].levels))
		}
		for _, k := range columns {
			grouped.levels[k] = levelsOf(grouped.partOf, grouped.domains, g.levels[k])
		}
	}
	for k, key := range g.over {
		cross(grouped.partOf, g.levels[len(g.by)+k], len(key.levels))
	}
	return grouped
}

// place is a domain of one of the grid's groupings.
type place struct {
	grouping *grouping
	// number is the grouping's own place in the grid.
	number, domain int
}

// level returns the domain's level of `by` column k, or -1 for a margin.
func (p place) level(k int) int32 {
	if p.grouping.levels[k] == nil {
		return -1
	}
	return p.grouping.levels[k][p.domain]
}

// places lists the table's domains by crossing, and then in level order, with a margin before its levels.
func (g *grid) places() []place {
	var places []place
	for number, grouping := range g.groupings {
		for d := range grouping.domains {
			places = append(places, place{grouping, number, d})
		}
	}
	slices.SortFunc(places, func(a, b place) int {
		order := a.grouping.crossing - b.grouping.crossing
		for k := 0; order == 0 && k < len(g.by); k++ {
			order = int(a.level(k) - b.level(k))
		}
		return order
	})
	return places
}

// label returns what a row shows for a level of `by` column k.
func (g *grid) label(k int, level int32) string {
	if level < 0 {
		return stage.All
	}
	return g.by[k].levels[level]
}

// lines sorts some places into those that differ only in `by` column k. It lists each line's places by their number,
// and keeps their order. The lines are in the order of the groupings.
func (g *grid) lines(places []place, k int) [][]int {
	line := make([]int32, len(places))
	count := 1
	levels := make([]int32, len(places))
	for other, key := range g.by {
		if other == k {
			continue
		}
		for i, p := range places {
			levels[i] = p.level(other) + 1
		}
		count = terms.Refine(line, count, levels, len(key.levels)+1)
	}
	lines := make([][]int, count)
	for i, number := range line {
		lines[number] = append(lines[number], i)
	}
	slices.SortStableFunc(lines, func(a, b []int) int {
		return places[a[0]].grouping.crossing - places[b[0]].grouping.crossing
	})
	return lines
}

// checkSize refuses a table that is too large, before anything is estimated.
func (g *grid) checkSize(entries []*entry) error {
	// each is the number of rows for each domain, and widest the most that one entry has of them.
	var domains, each, widest int
	for _, grouping := range g.groupings {
		domains += grouping.domains
	}
	for _, e := range entries {
		if len(e.levels()) > maxLevels {
			return problem.At(e.at, "estimate %s has %d levels, over the limit of %d; "+
				"if its column is an id or a measurement, group it with cut()", e.name, len(e.levels()), maxLevels)
		}
		each += len(e.levels())
		widest = max(widest, len(e.levels()))
	}
	if domains*each > maxRows {
		return problem.At(problem.Position{}, "the table would have %d rows, %d for each of %s, over the limit of %d; "+
			"use fewer or coarser `by` columns, or split the table",
			domains*each, each, problem.Count(domains, "domain"), maxRows)
	}
	if parts := domains * len(g.shares) * widest; parts > 10*maxRows {
		return problem.At(g.over[0].expr.At, "standardizing would take %d separate means, over the limit of %d; "+
			"use coarser columns", parts, 10*maxRows)
	}
	if sums := g.cells * widest; sums > 20*maxRows {
		return problem.At(problem.Position{}, "all the table's columns together make %d cells for its proportions, "+
			"over the limit of %d; split its `groupings` between tables", sums, 20*maxRows)
	}
	return nil
}
