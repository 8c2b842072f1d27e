package disclosure

import (
	"maps"
	"slices"
)

// puzzle is one sum, as a reader who wants its unsafe cells meets it.
//
// The parts where the sum is zero are no unknowns. A published zero shows that all of its parts are zero, if none can
// be negative, and a reader may know of others. The remaining parts can each move up and down, so where the equations
// leave a cell open, the bounds at zero do too.
type puzzle struct {
	parts int
	// cells lists each cell's unknowns in order. The first ofTable are the table's, and the pools and givens follow.
	cells   [][]int32
	ofTable int
	// givens are sums that are published elsewhere, whatever the table withholds.
	givens []int32
	// readers starts with the public. The others are insiders.
	readers []reader
	// secrets are the unsafe cells, and pools are further ones that are kept from the public alone.
	secrets, pools []int32
}

// reader is someone who knows some cells beside the published ones.
type reader struct {
	cells []int32
	// parts are those of the cells, in order.
	parts []int32
}

// rank bounds the number of independent cells that the reader knows.
func (r *reader) rank() int { return min(len(r.cells), len(r.parts)) }

// owns reports whether a cell holds nothing but the reader's own figures, which are no secret from it.
func (r *reader) owns(cell []int32) bool {
	return !slices.ContainsFunc(cell, func(part int32) bool {
		_, found := slices.BinarySearch(r.parts, part)
		return !found
	})
}

// width is the number of random moves that it takes to have a mixture that any one reader cannot see.
func (p *puzzle) width() int {
	width := 1
	for i := range p.readers {
		width = max(width, p.readers[i].rank()+1)
	}
	return width
}

// The owner of a part is the only unit in it, or else one of these.
const (
	nobody  = -1
	several = -2
)

// joinOwners returns the owner of two sets of rows together.
func joinOwners(a, b int32) int32 {
	switch {
	case a == nobody:
		return b
	case b == nobody || a == b:
		return a
	}
	return several
}

func ownerOf(parts, owners []int32) int32 {
	owner := int32(nobody)
	for _, part := range parts {
		owner = joinOwners(owner, owners[part])
	}
	return owner
}

// newPuzzle takes the owner of each part among the rows that are not zero, and marks of the unsafe cells.
func newPuzzle(cells [][]int32, owners []int32, unsafe []bool) *puzzle {
	p := &puzzle{parts: len(owners), cells: make([][]int32, len(cells)), ofTable: len(cells), readers: []reader{{}}}
	isZero := func(part int32) bool { return owners[part] == nobody }
	for cell, parts := range cells {
		if slices.ContainsFunc(parts, isZero) {
			parts = slices.DeleteFunc(slices.Clone(parts), isZero)
		}
		p.cells[cell] = parts
		if unsafe[cell] && len(parts) > 0 {
			p.secrets = append(p.secrets, int32(cell))
		}
	}
	return p
}

func (p *puzzle) addCell(parts []int32) int32 {
	p.cells = append(p.cells, parts)
	return int32(len(p.cells) - 1)
}

// shared marks the parts that are in more than one of the table's cells and some other sums.
// A cell without such a part tells nothing of any other.
func (p *puzzle) shared(others [][]int32) []bool {
	seen, shared := make([]bool, p.parts), make([]bool, p.parts)
	for _, parts := range slices.Concat(p.cells[:p.ofTable], others) {
		for _, part := range parts {
			shared[part] = seen[part]
			seen[part] = true
		}
	}
	return shared
}

// alone lists, for each unit, the cells in which it is alone and that have a shared part.
func (p *puzzle) alone(owners []int32, shared []bool) map[int32][]int32 {
	own := map[int32][]int32{}
	for cell, parts := range p.cells[:p.ofTable] {
		owner := ownerOf(parts, owners)
		if owner >= 0 && slices.ContainsFunc(parts, func(part int32) bool { return shared[part] }) {
			own[owner] = append(own[owner], int32(cell))
		}
	}
	return own
}

// addInsiders adds a reader for each list of cells, unless there is one who knows just those.
func (p *puzzle) addInsiders(own map[int32][]int32) {
	byFirst := map[int32][]reader{}
	for _, r := range p.readers[1:] {
		byFirst[r.cells[0]] = append(byFirst[r.cells[0]], r)
	}
	for _, cells := range slices.SortedFunc(maps.Values(own), slices.Compare) {
		if slices.ContainsFunc(byFirst[cells[0]], func(r reader) bool { return slices.Equal(r.cells, cells) }) {
			continue
		}
		var parts []int32
		for _, cell := range cells {
			parts = append(parts, p.cells[cell]...)
		}
		slices.Sort(parts)
		p.readers = append(p.readers, reader{cells: cells, parts: slices.Compact(parts)})
	}
}

// addPools protects sums of unsafe cells that would tell as much as one of them. group gives the parts that belong
// together a number, and the others a negative one. Within each of some sums, a pool is those of one group.
func (p *puzzle) addPools(group []int32, margins [][]int32) {
	for _, parts := range margins {
		if len(parts) < 2 {
			continue
		}
		pools := map[int32][]int32{}
		for _, part := range parts {
			if group[part] >= 0 {
				pools[group[part]] = append(pools[group[part]], part)
			}
		}
		for _, pool := range slices.SortedFunc(maps.Values(pools), slices.Compare) {
			if len(pool) > 1 {
				p.pools = append(p.pools, p.addCell(pool))
			}
		}
	}
}
