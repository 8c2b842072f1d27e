package impute

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// neighbours finds a row's nearest donors by a k-d tree (Bentley 1975), in about log n steps.
// Donors that have the same coordinates make one site, so ties cost nothing.
type neighbours struct {
	columns [][]float64
	// scale is one over each column's standard deviation among the donors, or 0 if it does not vary.
	scale []float64
	// sites holds the tree: the middle one of any range that is no leaf parts the others along its axis.
	sites []site
	// points has the sites' coordinates in their order, one site after another, so that a leaf is read in one sweep.
	points []float64
}

type site struct {
	donors []int32
	axis   int
}

// leaf is the most sites that are compared one by one.
const leaf = 16

// newNeighbours reorders the donors, of which there has to be one.
func newNeighbours(columns [][]float64, donors []int32) *neighbours {
	n := &neighbours{columns: columns, scale: make([]float64, len(columns))}
	for axis, column := range columns {
		mean := sumOver(donors, column) / float64(len(donors))
		squares, varies := 0.0, false
		for _, row := range donors {
			squares += (column[row] - mean) * (column[row] - mean)
			varies = varies || column[row] != column[donors[0]]
		}
		if varies && squares > 0 {
			n.scale[axis] = math.Sqrt(float64(len(donors)-1) / squares)
		}
	}
	slices.SortFunc(donors, func(a, b int32) int { return cmp.Or(n.compare(a, b), cmp.Compare(a, b)) })
	for len(donors) > 0 {
		tied := 1
		for tied < len(donors) && n.compare(donors[0], donors[tied]) == 0 {
			tied++
		}
		n.sites = append(n.sites, site{donors: donors[:tied]})
		donors = donors[tied:]
	}
	n.arrange(n.sites)
	for _, s := range n.sites {
		n.points = n.appendPoint(n.points, s.donors[0])
	}
	return n
}

// compare orders two rows by their coordinates.
func (n *neighbours) compare(a, b int32) int {
	for _, column := range n.columns {
		if order := cmp.Compare(column[a], column[b]); order != 0 {
			return order
		}
	}
	return 0
}

// arrange makes a tree of some sites, and parts each range along the axis on which it is widest.
func (n *neighbours) arrange(sites []site) {
	if len(sites) <= leaf {
		return
	}
	axis, widest := 0, 0.0
	for candidate, column := range n.columns {
		low, high := math.Inf(1), math.Inf(-1)
		for _, s := range sites {
			low, high = min(low, column[s.donors[0]]), max(high, column[s.donors[0]])
		}
		if width := (high - low) * n.scale[candidate]; width > widest {
			axis, widest = candidate, width
		}
	}
	column := n.columns[axis]
	slices.SortFunc(sites, func(a, b site) int { return cmp.Compare(column[a.donors[0]], column[b.donors[0]]) })
	middle := len(sites) / 2
	sites[middle].axis = axis
	n.arrange(sites[:middle])
	n.arrange(sites[middle+1:])
}

func (n *neighbours) appendPoint(to []float64, row int32) []float64 {
	for _, column := range n.columns {
		to = append(to, column[row])
	}
	return to
}

// search is the look for one row's nearest sites.
type search struct {
	*neighbours
	point []float64
	// outside is how far the point lies outside the range at hand, squared, along each axis.
	outside []float64
	// nearest lists the sites at the least squared distance so far.
	nearest []int
	least   float64
}

// draw returns the donor who is nearest to a row. All that tie have the same chance.
func (n *neighbours) draw(row int32, random *rand.Rand) int32 {
	s := search{neighbours: n, point: n.appendPoint(nil, row), least: math.Inf(1)}
	s.outside = make([]float64, len(n.columns))
	s.visit(0, len(n.sites))
	tied := 0
	for _, i := range s.nearest {
		tied += len(n.sites[i].donors)
	}
	pick, nearest := random.IntN(tied), s.nearest
	for pick >= len(n.sites[nearest[0]].donors) {
		pick -= len(n.sites[nearest[0]].donors)
		nearest = nearest[1:]
	}
	return n.sites[nearest[0]].donors[pick]
}

// visit searches the point's own side of a range of sites. It searches the other side only if the box around that
// comes as near as the nearest site so far (Arya and Mount 1993).
func (s *search) visit(from, to int) {
	if to-from <= leaf {
		s.measure(from, to)
		return
	}
	middle := from + (to-from)/2
	axis := s.sites[middle].axis
	gap := (s.point[axis] - s.points[middle*len(s.point)+axis]) * s.scale[axis]
	own, other := [2]int{from, middle}, [2]int{middle + 1, to}
	if gap > 0 {
		own, other = other, own
	}
	s.visit(own[0], own[1])

	before := s.outside[axis]
	s.outside[axis] = gap * gap
	toBox := 0.0
	for _, square := range s.outside {
		toBox += square
	}
	if toBox <= s.least {
		s.measure(middle, middle+1)
		s.visit(other[0], other[1])
	}
	s.outside[axis] = before
}

// measure compares some sites with the nearest so far. It subtracts before it scales, and rounds each square,
// so that donors equally far on either side tie exactly, and no site is nearer than its box.
func (s *search) measure(from, to int) {
	point, scale := s.point, s.scale[:len(s.point)]
	for i := from; i < to; i++ {
		theirs := s.points[i*len(point):][:len(point)]
		distance := 0.0
		for axis, own := range point {
			gap := (own - theirs[axis]) * scale[axis]
			distance += float64(gap * gap)
		}
		if distance < s.least {
			s.least, s.nearest = distance, s.nearest[:0]
		}
		if distance == s.least {
			s.nearest = append(s.nearest, i)
		}
	}
}
