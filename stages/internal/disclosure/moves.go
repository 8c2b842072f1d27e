package disclosure

// entry is one number of a sparse vector over the parts. A vector has its entries in the parts' order.
type entry struct {
	part  int32
	value uint64
}

// moves is a basis of the changes to the parts that leave every published cell as it is.
// Before any is published, each part can change by itself.
type moves struct {
	// basis has nil for a move that is used up. through lists the moves that change each part, and some that once did.
	basis   [][]entry
	through [][]int32

	// found lists the moves that change the cell of the last find, each by its effect. pivot is the shortest.
	found  *set
	effect []uint64
	pivot  int32

	// work counts the entries that have been read.
	work int64

	inCell []bool
	merged []entry
}

func newMoves(parts int) *moves {
	m := &moves{
		basis: make([][]entry, parts), through: make([][]int32, parts),
		found: newSet(parts), effect: make([]uint64, parts), inCell: make([]bool, parts),
	}
	for part := range int32(parts) {
		m.basis[part] = []entry{{part, 1}}
		m.through[part] = []int32{part}
	}
	return m
}

// find returns the shortest move that changes a cell, or nil. Eliminating with it keeps the others short.
func (m *moves) find(cell []int32) []entry {
	m.found.clear()
	for _, part := range cell {
		m.inCell[part] = true
		for _, move := range m.through[part] {
			m.found.add(move)
		}
	}
	m.found.keep(func(move int32) bool {
		m.effect[move] = 0
		m.work += int64(len(m.basis[move]))
		for _, e := range m.basis[move] {
			if m.inCell[e.part] {
				m.effect[move] = searchField.add(m.effect[move], e.value)
			}
		}
		return m.effect[move] != 0
	})
	for _, part := range cell {
		m.inCell[part] = false
	}
	if len(m.found.items) == 0 {
		return nil
	}
	m.pivot = m.found.items[0]
	for _, move := range m.found.items {
		if len(m.basis[move]) < len(m.basis[m.pivot]) {
			m.pivot = move
		}
	}
	return m.basis[m.pivot]
}

// fix publishes the cell of the last find. The pivot is used up, to take the others' effects on the cell away.
func (m *moves) fix() {
	const f = searchField
	if len(m.found.items) == 0 {
		return
	}
	scale := f.inverse(m.effect[m.pivot])
	for _, move := range m.found.items {
		if move != m.pivot {
			m.subtract(move, f.mul(scale, m.effect[move]), m.basis[m.pivot])
		}
	}
	m.basis[m.pivot] = nil
}

// subtract takes factor × other from a move.
func (m *moves) subtract(move int32, factor uint64, other []entry) {
	const f = searchField
	own, merged := m.basis[move], m.merged[:0]
	for _, e := range other {
		for len(own) > 0 && own[0].part < e.part {
			merged = append(merged, own[0])
			own = own[1:]
		}
		var value uint64
		if len(own) > 0 && own[0].part == e.part {
			value = own[0].value
			own = own[1:]
		} else {
			m.through[e.part] = append(m.through[e.part], move)
		}
		value = f.sub(value, f.mul(factor, e.value))
		if value != 0 {
			merged = append(merged, entry{e.part, value})
		}
	}
	merged = append(merged, own...)
	m.basis[move] = append(m.basis[move][:0], merged...)
	m.merged = merged
}
