package report

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
	"strings"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/problem"
)

// node is an input or a stage. The graph gives each a row, and its edges run down lanes beside
// them, so that it suits any number of stages, a narrow screen and a break between pages.
type node struct {
	name  string
	input *audit.Input
	stage *audit.Stage
	// parents start with the stage's `from`. below lists the nodes of which this one is that.
	parents []string
	below   []*node
	// readers counts the nodes that need this one, and have no row yet. heirs counts those that take its rows.
	readers, heirs int
}

// takesRows reports whether a stage's rows come from its parent number i: its `from`, or any part of a stack.
func (n *node) takesRows(i int) bool { return i == 0 || n.stage.IsStack() }

// arrange orders the nodes so that each follows its parents, a branch stays together,
// and an input stands just above its first use.
func arrange(m *audit.Manifest) []*node {
	nodes := map[string]*node{}
	var roots, order []*node
	for i, in := range m.Inputs {
		nodes[in.Name] = &node{name: in.Name, input: &m.Inputs[i]}
	}
	for i, s := range m.Stages {
		n := &node{name: s.Name, stage: &m.Stages[i], parents: s.Parents}
		nodes[s.Name] = n
		from := nodes[s.Parents[0]]
		from.below = append(from.below, n)
		for i, parent := range s.Parents {
			nodes[parent].readers++
			nodes[parent].heirs += kernel.Bit(n.takesRows(i))
		}
		if from.input != nil {
			roots = append(roots, n)
		}
	}
	placed := map[*node]bool{}
	var place, descend func(n *node)
	place = func(n *node) {
		if !placed[n] {
			for _, parent := range n.parents {
				place(nodes[parent])
			}
			placed[n] = true
			order = append(order, n)
		}
	}
	descend = func(n *node) {
		place(n)
		for _, child := range thoseFirst(n.below, func(child *node) bool { return child.readers == 0 }) {
			descend(child)
		}
	}
	// A root that only feeds another stage is placed when that one needs it.
	for _, root := range thoseFirst(roots, func(root *node) bool { return root.heirs > 0 }) {
		descend(root)
	}
	return order
}

// thoseFirst puts the nodes that pass a test before the others, and otherwise keeps their order.
func thoseFirst(nodes []*node, passes func(*node) bool) []*node {
	var passing, others []*node
	for _, n := range nodes {
		if passes(n) {
			passing = append(passing, n)
		} else {
			others = append(others, n)
		}
	}
	return append(passing, others...)
}

// The geometry of the lanes, in pixels.
const (
	laneWidth = 18
	dotLevel  = 18
	bend      = 8
	// mostLanes is the widest graph that is drawn. Each stage's section names its parents in any case.
	mostLanes = 12
)

func laneX(lane int) int { return laneWidth*lane + laneWidth/2 }

// rails draws each node's row of the graph, and counts the lanes.
func rails(nodes []*node, kind func(*node) string) (rows []string, width int) {
	var lanes []*node // the node whose edges run down each lane
	for _, n := range nodes {
		above := slices.Clone(lanes)
		own := -1
		for i, parent := range n.parents {
			lane := slices.IndexFunc(lanes, func(p *node) bool { return p != nil && p.name == parent })
			p := lanes[lane]
			p.readers--
			p.heirs -= kernel.Bit(n.takesRows(i))
			if p.readers == 0 {
				lanes[lane] = nil
				// It goes on in the lane of its `from`, unless it is the last of several ends that hang from that.
				if i == 0 && (n.readers > 0 || len(p.below) == 1) {
					own = lane
				}
			}
		}
		if own < 0 {
			own = slices.Index(above, nil)
		}
		if own < 0 {
			own = len(lanes)
			lanes = append(lanes, nil)
		}
		if n.readers > 0 {
			lanes[own] = n
		}
		width = max(width, len(lanes))
		if width > mostLanes {
			return nil, 0
		}
		rows = append(rows, drawRow(n, own, above, lanes, kind(n)))
	}
	return rows, width
}

// drawRow draws a node in its lane, between the lanes that come from above and those that go on below.
func drawRow(n *node, own int, above, below []*node, kind string) string {
	var svg strings.Builder
	class := func(solid bool) string {
		if solid {
			return "edge"
		}
		return "edge dashed"
	}
	for lane, p := range above {
		if p == nil {
			continue
		}
		x := laneX(lane)
		if below[lane] == p {
			fmt.Fprintf(&svg, `<line class="%s" x1="%d" x2="%[2]d" y2="100%%"/>`, class(p.heirs > 0), x)
		}
		if parent := slices.Index(n.parents, p.name); parent >= 0 {
			turn := bend * cmp.Compare(own, lane)
			fmt.Fprintf(&svg, `<path class="%s" d="M%d 0V%dq0 %d %d %[4]dH%[6]d"/>`,
				class(n.takesRows(parent)), x, dotLevel-bend, bend, turn, laneX(own))
		}
	}
	if below[own] == n {
		fmt.Fprintf(&svg, `<line class="%s" x1="%d" x2="%[2]d" y1="%d" y2="100%%"/>`,
			class(n.heirs > 0), laneX(own), dotLevel)
	}
	fmt.Fprintf(&svg, `<circle class="%s" cx="%d" cy="%d" r="5.5"/>`, kind, laneX(own), dotLevel)
	return svg.String()
}

// overview sets the graph beside the weights of each stage.
func overview(nodes []*node, sections map[string]*section) template.HTML {
	drawn, lanes := rails(nodes, func(n *node) string {
		if n.input != nil {
			return "input"
		}
		return sections[n.name].Kind
	})
	headings := []cell{
		text("Stage").across(2), figure("Units"), figure("Sum of weights"),
		figure("Smallest"), figure("Largest"), figure("Kish deff"), figure("Effective n"),
	}
	g := newGrid(headings...)
	figures := len(headings) - 1
	for i, n := range nodes {
		rail := cell{class: "rail"}
		if drawn != nil {
			rail.markup = fmt.Sprintf(`<div style="width:%dpx"></div><svg aria-hidden="true">%s</svg>`,
				lanes*laneWidth, drawn[i])
		}
		if n.input != nil {
			name := cell{markup: "<b>" + escape(n.name) + "</b><small>input</small>", class: "node"}
			file := n.input.File + ", " + problem.Count(n.input.Rows, "row")
			g.row("", rail, name, text(file).with("aside").across(figures))
			continue
		}
		s := sections[n.name]
		name := cell{markup: `<a href="#` + escape(s.Anchor) + `">` + escape(n.name) + "</a>", class: "node"}
		if len(s.Cautions) > 0 {
			name = name.tagged(problem.Count(len(s.Cautions), "warning"))
		}
		name.markup += "<small>" + escape(s.Type) + "</small>"
		if w := s.Weights; w != nil {
			g.row("", rail, name, whole(w.Units), figure(digits(w.Sum, 6)),
				figure(digits(w.Min, 4)), figure(digits(w.Max, 4)), figure(fixed(w.Kish, 3)), figure(effectiveSize(w)))
		} else {
			g.row("", rail, name, text(s.gist()).with("aside").across(figures))
		}
	}
	return g.html()
}
