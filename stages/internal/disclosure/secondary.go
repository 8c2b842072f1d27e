package disclosure

import (
	"context"
	"slices"
)

// This file is the secondary suppression: Gaussian elimination in order of priority (Langsrud 2024). Each safe cell is
// offered in turn, and published unless some reader could then work a secret out. So no withheld cell could be
// published by itself.

// choose returns the cells of order that have to be withheld, and a count of the steps that it took.
func choose(ctx context.Context, puzzles []*puzzle, order []int32) (withheld []int32, work int64, err error) {
	searches := make([]*search, len(puzzles))
	for i, p := range puzzles {
		searches[i] = newSearch(p)
		for _, cell := range p.givens {
			offer(searches[i:i+1], cell)
		}
	}
	for _, cell := range order {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		if slices.ContainsFunc(searches, func(s *search) bool { return s.work+s.moves.work > maxWork }) {
			return nil, 0, errTangled
		}
		if !offer(searches, cell) {
			withheld = append(withheld, cell)
		}
	}
	for _, s := range searches {
		work += s.work + s.moves.work
	}
	return withheld, work, nil
}

// bearableGivens drops each given sum that would tell a secret. Nothing can be done about such a one, and
// [Pattern.GivenAway] reports it.
func (p *puzzle) bearableGivens() []int32 {
	if p.givens == nil {
		return nil
	}
	alone := []*search{newSearch(p)}
	return slices.DeleteFunc(p.givens, func(cell int32) bool { return !offer(alone, cell) })
}

// offer publishes a cell if every sum allows that.
func offer(searches []*search, cell int32) bool {
	for i, s := range searches {
		if !s.try(cell) {
			for _, tried := range searches[:i+1] {
				tried.undo()
			}
			return false
		}
	}
	for _, s := range searches {
		s.moves.fix()
	}
	return true
}

// search is a puzzle with some of its cells published.
//
// To ask of each secret and each reader whether some move serves them would take far too long. So it follows a few
// random moves, and a cell's mark is what each of those adds to it. A cell follows from the published ones just if its
// mark is zero. It follows for an insider just if a mixture of the moves that leaves the insider's cells leaves it too.
type search struct {
	*puzzle
	moves *moves
	marks [][]uint64
	// blind has that mixture for each reader.
	blind [][]uint64
	// cellsOf lists the cells of each part, and readersOf the readers who know each cell.
	cellsOf, readersOf [][]int32
	isSecret, isPool   []bool

	// The trial of a cell takes step × change[c] from the mark of each cell c in changed.
	// That changes the mixtures of the readers in affected.
	step     []uint64
	change   []uint64
	changed  *set
	affected *set
	// mixtures is room for [search.findBlind].
	mixtures [][]uint64
	// work counts the numbers of marks and mixtures that have been read, roughly.
	work int64
}

func newSearch(p *puzzle) *search {
	const f = searchField
	cells, width := len(p.cells), p.width()
	s := &search{
		puzzle: p, moves: newMoves(p.parts), marks: vectors(cells, width), blind: make([][]uint64, len(p.readers)),
		cellsOf: make([][]int32, p.parts), readersOf: make([][]int32, cells),
		isSecret: marked(p.secrets, cells), isPool: marked(p.pools, cells),
		step: make([]uint64, width), change: make([]uint64, cells),
		changed: newSet(cells), affected: newSet(len(p.readers)), mixtures: vectors(width, width),
	}
	random := f.random(p.parts, width)
	for cell, parts := range p.cells {
		for _, part := range parts {
			s.cellsOf[part] = append(s.cellsOf[part], int32(cell))
			f.subtract(s.marks[cell], 1, random[part])
		}
	}
	for number, r := range p.readers {
		for _, cell := range r.cells {
			s.readersOf[cell] = append(s.readersOf[cell], int32(number))
		}
		s.blind[number] = make([]uint64, r.rank()+1)
		s.findBlind(int32(number))
	}
	return s
}

// try changes the marks as publishing a cell would, and reports whether the secrets are still safe.
// Each random move z becomes z − r (c·z)/(c·r), where r is any move that changes the cell c. It is then still random.
func (s *search) try(cell int32) bool {
	const f = searchField
	s.changed.clear()
	s.affected.clear()
	if isZero(s.marks[cell]) { // it follows from the published cells, and tells nothing new
		s.moves.find(nil)
		return true
	}
	for _, e := range s.moves.find(s.cells[cell]) {
		for _, other := range s.cellsOf[e.part] {
			if s.changed.add(other) {
				s.change[other] = 0
			}
			s.change[other] = f.add(s.change[other], e.value)
		}
	}
	s.changed.keep(func(other int32) bool { return s.change[other] != 0 })
	scale := f.inverse(s.change[cell])
	for i, x := range s.marks[cell] {
		s.step[i] = f.mul(scale, x)
	}
	s.shiftMarks()
	return s.safe()
}

// undo takes the last trial back.
func (s *search) undo() {
	for i, x := range s.step {
		s.step[i] = searchField.sub(0, x)
	}
	s.shiftMarks()
}

func (s *search) shiftMarks() {
	s.work += int64(len(s.changed.items) * len(s.step))
	for _, cell := range s.changed.items {
		searchField.subtract(s.marks[cell], s.change[cell], s.step)
		for _, reader := range s.readersOf[cell] {
			s.affected.add(reader)
		}
	}
	for _, reader := range s.affected.items {
		s.findBlind(reader)
	}
}

// safe looks at each pair of a secret and a reader of which the trial has changed either.
func (s *search) safe() bool {
	for _, cell := range s.changed.items {
		if s.isPool[cell] && isZero(s.marks[cell]) {
			return false
		}
		if !s.isSecret[cell] {
			continue
		}
		for reader := range s.readers {
			if s.tells(int32(reader), cell) {
				return false
			}
		}
	}
	for _, reader := range s.affected.items {
		for _, cell := range s.secrets {
			if s.tells(reader, cell) {
				return false
			}
		}
	}
	return true
}

func (s *search) tells(reader, secret int32) bool {
	s.work += int64(len(s.blind[reader]))
	return searchField.dot(s.blind[reader], s.marks[secret]) == 0 && !s.readers[reader].owns(s.cells[secret])
}

// findBlind finds a mixture of the random moves that changes none of a reader's cells. It starts from one more than
// the reader has independent cells. Each cell uses up one mixture, with which it is taken out of the others.
func (s *search) findBlind(reader int32) {
	const f = searchField
	width := len(s.blind[reader])
	s.work += int64(width * width * width)
	mixtures := s.mixtures[:width]
	for i, mixture := range mixtures {
		clear(mixture[:width])
		mixture[i] = 1
	}
	for _, cell := range s.readers[reader].cells {
		mark := s.marks[cell][:width]
		pivot := slices.IndexFunc(mixtures, func(mixture []uint64) bool { return f.dot(mark, mixture) != 0 })
		if pivot < 0 {
			continue
		}
		mixtures[0], mixtures[pivot] = mixtures[pivot], mixtures[0]
		spent, ofSpent := mixtures[0][:width], f.dot(mark, mixtures[0])
		mixtures = mixtures[1:]
		for _, mixture := range mixtures {
			own := f.dot(mark, mixture)
			for i, x := range spent {
				mixture[i] = f.sub(f.mul(ofSpent, mixture[i]), f.mul(own, x))
			}
		}
	}
	copy(s.blind[reader], mixtures[0])
}
