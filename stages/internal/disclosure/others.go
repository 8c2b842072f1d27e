package disclosure

import (
	"context"
	"fmt"
	"slices"

	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// Disclosure is an unsafe cell that other stages give away.
type Disclosure struct {
	Stages []string
	Cell   int
	// Sum names what is given away of it.
	Sum string
}

// GivenAway returns an unsafe cell that follows from what other stages publish, with the table or without it.
// It returns nil if there is none.
func (p *Pattern) GivenAway(ctx context.Context, others []stage.Published) (*Disclosure, error) {
	for _, sum := range p.table.distinctSums() {
		unsafe := p.guarded(sum)
		if !slices.Contains(unsafe, true) {
			continue
		}
		var sums []overlay
		for _, m := range p.table.matches(sum, slices.Concat(others, p.table.addedUp(sum, others))) {
			found, err := p.crossWith(sum, unsafe, m.loose).givenAwayAlone(ctx)
			if found != nil || err != nil {
				return found, err
			}
			if m.loose.Sums {
				sums = append(sums, m.exact...)
			}
		}
		if found, err := p.givenAwayWithTable(ctx, sum, unsafe, sums); found != nil || err != nil {
			return found, err
		}
	}
	return nil, nil
}

// usualLags go back by up to a quarter or a year, in months or in quarters.
var usualLags = []int{1, 2, 3, 4, 12}

// GivenAwayLater is [Pattern.GivenAway] for figures that hold the values of an earlier period, as ratio(y, lag(y))
// does. Those may be the table's own, since each period has a pattern of its own.
func (p *Pattern) GivenAwayLater(ctx context.Context, all []stage.Published) (*Disclosure, error) {
	periods := p.table.Data.Units.Periods
	if periods == nil || periods.Subject == nil {
		return nil, nil
	}
	all = overSameRows(all)
	for _, lag := range usualLags {
		if lag >= periods.Count {
			break
		}
		table, shifted := *p.table, *p
		table.earlier = periods.Earlier(lag)
		shifted.table = &table
		if found, err := shifted.GivenAway(ctx, all); found != nil || err != nil {
			return found, err
		}
	}
	return nil, nil
}

// guarded marks the cells of a sum that no other stage may give away. Every table has its n, so a count is guarded
// only if the table shows it, and only where it breaks a rule itself.
func (p *Pattern) guarded(sum Sum) []bool {
	switch {
	case sum.isGap:
		return nil
	case sum.Values != nil:
		return p.primary()
	case sum.Shown:
		return p.unsafe[sum.Name]
	}
	return nil
}

// givenAwayWithTable sets the table against all of some figures together, and looks for a stage that is to blame alone.
// If they cut the table into too many pieces, it takes them in halves.
func (p *Pattern) givenAwayWithTable(ctx context.Context, sum Sum, unsafe []bool, sums []overlay) (*Disclosure, error) {
	if len(sums) == 0 {
		return nil, nil
	}
	crossed := p.crossWith(sum, unsafe, sums...)
	if crossed == nil {
		found, err := p.givenAwayWithTable(ctx, sum, unsafe, sums[:len(sums)/2])
		if found != nil || err != nil {
			return found, err
		}
		return p.givenAwayWithTable(ctx, sum, unsafe, sums[len(sums)/2:])
	}
	found, err := crossed.solve(ctx, slices.Concat(crossed.theirs, p.published(crossed.puzzle)))
	if found == nil || len(found.Stages) == 1 {
		return found, err
	}
	for _, name := range found.Stages { // leave out one that is not needed
		rest := slices.DeleteFunc(slices.Clone(sums), func(o overlay) bool { return o.Stage == name })
		if fewer, err := p.givenAwayWithTable(ctx, sum, unsafe, rest); fewer != nil || err != nil {
			return fewer, err
		}
	}
	return found, nil
}

// crossing is the puzzle of one sum, with its parts cut into pieces by those of other stages' figures.
type crossing struct {
	*puzzle
	sum      Sum
	overlays []overlay
	// theirs lists the pieces of each of those figures, and owners has the owner of each piece.
	theirs [][]int32
	owners []int32
}

// crossWith returns nil if several overlays make more than [maxCells] pieces.
func (p *Pattern) crossWith(sum Sum, unsafe []bool, overlays ...overlay) *crossing {
	t := p.table
	counted := sum.counted()
	piece, pieces := make([]int32, len(counted)), 1
	shifted := make([]int32, len(counted))
	cut := func(part []int32, parts int) {
		for row := range part {
			shifted[row] = part[row] + 1
		}
		pieces = terms.Refine(piece, pieces, shifted, parts+1)
	}
	cut(counted, t.Parts)
	for _, o := range overlays {
		cut(o.part, o.Parts)
		if len(overlays) > 1 && pieces > maxCells {
			return nil
		}
	}

	c := &crossing{sum: sum, overlays: overlays, owners: slices.Repeat([]int32{nobody}, pieces)}
	firstRow := make([]int, pieces)
	for row, number := range slices.Backward(piece) {
		firstRow[number] = row
		if counted[row] < 0 {
			c.owners[number] = several // it is outside the table, so no insider of the table's matters there
		} else {
			c.owners[number] = joinOwners(c.owners[number], t.Units[row])
		}
	}
	piecesOf := func(part []int32, parts int) [][]int32 {
		members := make([][]int32, parts)
		for number, row := range firstRow {
			if part[row] >= 0 {
				members[part[row]] = append(members[part[row]], int32(number))
			}
		}
		return members
	}
	for _, o := range overlays {
		members := piecesOf(o.part, o.Parts)
		for part, mixed := range o.mixed {
			if mixed { // its other terms are one more unknown
				members[part] = append(members[part], int32(len(c.owners)))
				c.owners = append(c.owners, several)
			}
		}
		for _, cell := range o.Cells {
			c.theirs = append(c.theirs, gather(members, cell))
		}
	}
	members := piecesOf(counted, t.Parts)
	cells := make([][]int32, len(t.Cells))
	for cell, parts := range t.Cells {
		cells[cell] = gather(members, parts)
	}
	c.puzzle = newPuzzle(cells, c.owners, unsafe)
	c.addInsiders(c.alone(c.owners, c.shared(c.theirs)))
	// The table's own search has refused to have such a unit among overlapping cells, so this is rare.
	c.readers = slices.DeleteFunc(c.readers, func(r reader) bool { return r.rank() > maxAlone })
	return c
}

// givenAwayAlone looks at the one overlay without the table. A figure of any kind gives a cell away if it is of just
// that cell's rows, or of one unit among them. Sums can also be subtracted.
func (c *crossing) givenAwayAlone(ctx context.Context) (*Disclosure, error) {
	byPieces := map[string]int32{}
	smallest := slices.Repeat([]int32{-1}, c.parts) // the smallest secret that has each piece
	for _, secret := range c.secrets {
		pieces := c.cells[secret]
		byPieces[fmt.Sprint(pieces)] = secret
		for _, piece := range pieces {
			if smallest[piece] < 0 || len(pieces) < len(c.cells[smallest[piece]]) {
				smallest[piece] = secret
			}
		}
	}
	for _, pieces := range c.theirs {
		if len(pieces) == 0 || smallest[pieces[0]] < 0 {
			continue
		}
		if secret, found := byPieces[fmt.Sprint(pieces)]; found {
			return c.disclosure(secret), nil
		}
		if ownerOf(pieces, c.owners) >= 0 {
			return c.disclosure(smallest[pieces[0]]), nil
		}
	}
	if !c.overlays[0].Sums {
		return nil, nil
	}
	return c.solve(ctx, c.theirs)
}

func (c *crossing) solve(ctx context.Context, published [][]int32) (*Disclosure, error) {
	leak, err := c.audit(ctx, published)
	if leak == nil {
		return nil, err
	}
	return c.disclosure(leak.cell), nil
}

func (c *crossing) disclosure(cell int32) *Disclosure {
	d := &Disclosure{Cell: int(cell), Sum: c.sum.Name}
	for _, o := range c.overlays {
		if !slices.Contains(d.Stages, o.Stage) {
			d.Stages = append(d.Stages, o.Stage)
		}
	}
	return d
}
