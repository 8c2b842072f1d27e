package tree

// merging is cells that are being merged. One that has joined another is nil, so the rest keep their places.
type merging struct {
	outcome  outcome
	ordered  bool
	cells    []*cell
	searches []*search
}

// pair is two cells, of which first is the earlier, and the test of their being alike.
type pair struct {
	found         bool
	first, second int
	test          test
	logP          float64
}

// beats reports whether a pair is more alike than another. The earlier pair wins a tie.
func (p pair) beats(other pair) bool {
	if !p.found || !other.found {
		return p.found
	}
	earlier := p.first < other.first || p.first == other.first && p.second < other.second
	return p.logP > other.logP || p.logP == other.logP && earlier
}

// search finds the most alike of the pairs that have a wanted cell. It remembers each cell's best partner among the
// later cells, since a merge changes few of those.
type search struct {
	*merging
	wanted func(*cell) bool
	best   []pair
	known  []bool
}

func (m *merging) search(wanted func(*cell) bool) *search {
	s := &search{merging: m, wanted: wanted, best: make([]pair, len(m.cells)), known: make([]bool, len(m.cells))}
	m.searches = append(m.searches, s)
	return s
}

// mostAlike returns the pair with the largest p-value.
func (s *search) mostAlike() pair {
	var best pair
	for i, c := range s.cells {
		if c == nil {
			continue
		}
		if !s.known[i] {
			s.findPartner(i)
		}
		if s.best[i].beats(best) {
			best = s.best[i]
		}
	}
	return best
}

// findPartner offers cell i every later cell, or if they are ordered the next one.
func (s *search) findPartner(i int) {
	s.best[i], s.known[i] = pair{}, true
	for j := i + 1; j < len(s.cells); j++ {
		if s.cells[j] == nil {
			continue
		}
		s.offer(i, j)
		if s.ordered {
			return
		}
	}
}

// offer makes j the partner of i if they are more alike than its best pair so far. A p-value costs far more than a
// statistic, so it is worked out only if the statistics leave that open.
func (s *search) offer(i, j int) {
	if !s.wanted(s.cells[i]) && !s.wanted(s.cells[j]) {
		return
	}
	offered := pair{found: true, first: i, second: j, test: s.outcome.test(s.cells[i], s.cells[j])}
	if s.best[i].found && offered.test.surelyStronger(s.best[i].test) {
		return
	}
	offered.logP = offered.test.logP()
	if offered.beats(s.best[i]) {
		s.best[i] = offered
	}
}

// join adds cell j to cell i, and brings the searches up to date.
func (m *merging) join(i, j int) {
	m.cells[i].add(m.cells[j])
	m.cells[j] = nil
	for _, s := range m.searches {
		s.known[i] = false
		for k, best := range s.best[:j] {
			switch {
			case m.cells[k] == nil || !s.known[k]:
			case m.ordered:
				s.known[k] = best.found && best.second != i
			case best.found && (best.second == i || best.second == j):
				s.known[k] = false
			case k < i:
				s.offer(k, i)
			}
		}
	}
}
