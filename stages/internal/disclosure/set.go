package disclosure

import "slices"

// set is some small numbers, in the order in which they were added. Clearing it takes as long as it has items.
type set struct {
	items []int32
	has   []bool
}

func newSet(limit int) *set { return &set{has: make([]bool, limit)} }

// add reports whether the item is new.
func (s *set) add(item int32) bool {
	if s.has[item] {
		return false
	}
	s.has[item] = true
	s.items = append(s.items, item)
	return true
}

func (s *set) keep(wanted func(item int32) bool) {
	s.items = slices.DeleteFunc(s.items, func(item int32) bool {
		s.has[item] = wanted(item)
		return !s.has[item]
	})
}

func (s *set) clear() {
	for _, item := range s.items {
		s.has[item] = false
	}
	s.items = s.items[:0]
}

// marked returns, for each number under a limit, whether it is among some items.
func marked(items []int32, limit int) []bool {
	marks := make([]bool, limit)
	for _, item := range items {
		marks[item] = true
	}
	return marks
}
