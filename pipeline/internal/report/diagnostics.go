package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

// mostRows is the longest list of classes, targets or the like on the page. The files have the rest.
const mostRows = 100

// foremost keeps, in their order, the items that rank highest. It notes in the block any that it drops.
func foremost[T any](b *block, items []T, which string, rank func(T) float64) []T {
	if len(items) <= mostRows {
		return items
	}
	b.Notes = append(b.Notes, fmt.Sprintf("Of %s rows, these are the %d %s; the stage's diagnostics.json has all.",
		whole(len(items)).markup, mostRows, which))
	order := make([]int, len(items))
	ranks := make([]float64, len(items))
	for i, item := range items {
		order[i] = i
		ranks[i] = rank(item)
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(ranks[j], ranks[i]), i-j) })
	kept := make([]T, mostRows)
	for k, i := range slices.Sorted(slices.Values(order[:mostRows])) {
		kept[k] = items[i]
	}
	return kept
}

func first[T any](b *block, items []T) []T {
	return foremost(b, items, "that come first", func(T) float64 { return 0 })
}

// classBlock plots the classes' factors, or their rates where the stage gives no factor, as an imputation does.
func classBlock(classes []stage.Class) block {
	b := block{Title: "Factors by class"}
	byLowRate := func(c stage.Class) float64 { return -float64(c.WeightedRate) }
	classes = foremost(&b, classes, "with the lowest rates", byLowRate)
	factors := []float64{1}
	for _, c := range classes {
		if kernel.Finite(float64(c.Factor)) {
			factors = append(factors, float64(c.Factor))
		}
	}
	hasFactors := len(factors) > 1
	headings := []cell{text("Class"), figure("Rows"), figure("Respondents"), figure("Weighted rate")}
	a := axis{0, 1}
	if hasFactors {
		headings = append(headings, figure("Factor"))
		a = axisOver(factors...)
	} else {
		b.Title = "Response by class"
	}
	g := newGrid(append(headings, a.ruler())...)
	for _, c := range classes {
		cells := []cell{text(c.Name), whole(c.Rows), whole(c.Respondents), figure(percent(c.WeightedRate))}
		factor, rate := float64(c.Factor), float64(c.WeightedRate)
		if hasFactors {
			plot := strip(a.rule(1), a.span("move", 1, factor), a.dot(factor))
			cells = append(cells, figure(fixed(c.Factor, 3)), plot)
		} else {
			cells = append(cells, strip(a.rule(0), a.rule(1), a.span("move", 0, rate), a.dot(rate)))
		}
		g.row("", cells...)
	}
	b.Grid = g.html()
	return b
}

// metGap is the largest relative gap at which a target reads as met.
const metGap = 1e-6

func targetBlock(targets []stage.Target) block {
	missed := 0
	for _, t := range targets {
		if !met(t) {
			missed++
		}
	}
	b := block{Title: "Targets against totals", Notes: []string{"Every target is met, to one part in a million."}}
	if missed > 0 {
		b.Notes[0] = fmt.Sprintf("Targets that are not met exactly: %d of %d.", missed, len(targets))
	}
	b.Notes[0] += " The factor is the weighted total after the stage over that before it."
	targets = foremost(&b, targets, "with the widest gaps, and then the factors furthest from 1", concern)
	isLeftOut := func(t stage.Target) bool { return t.TellsOfUnit() && math.IsNaN(float64(t.After)) }
	if slices.ContainsFunc(targets, isLeftOut) {
		b.Notes = append(b.Notes, "Totals that would tell of one unit are left out.")
	}
	factors := []float64{1}
	smallest := map[string]float64{} // of each control's targets, which sets their rounding
	for _, t := range targets {
		factors = append(factors, factor(t))
		if size := math.Abs(float64(t.Target)); size > 0 {
			smallest[t.Control] = min(cmp.Or(smallest[t.Control], size), size)
		}
	}
	a := axisOver(factors...)
	headings := []cell{
		text("Control"), text("Level"), figure("Rows"), figure("Target"), figure("Before"), figure("After"),
		figure("Gap"), figure("Factor"), a.ruler(),
	}
	// Long names of controls get rows of their own, where they squeeze no column.
	const longName = 30
	headed := slices.ContainsFunc(targets, func(t stage.Target) bool { return len(t.Control) > longName })
	lead := kernel.Bit(headed)
	g := newGrid(headings[lead:]...)
	for i, t := range targets {
		control, class := t.Control, ""
		format := display.Significant(smallest[t.Control], 3)
		if i > 0 && control == targets[i-1].Control {
			control, class = "", "same"
		} else if headed {
			g.row("group", text(control).across(len(headings)-lead))
		}
		total := func(v stage.Figure) cell { return figure(format.Text(float64(v))) }
		ratio, plot := figure(""), strip(a.rule(1))
		if f := factor(t); kernel.Finite(f) {
			ratio = figure(fixed(stage.Figure(f), 3))
			plot = strip(a.rule(1), a.span("move", 1, f), a.dot(f))
		}
		cells := []cell{
			text(control), text(t.Level), whole(t.Rows), total(t.Target), total(t.Before), total(t.After),
			gap(t), ratio, plot,
		}
		g.row(class, cells[lead:]...)
	}
	b.Grid = g.html()
	return b
}

func factor(t stage.Target) float64 { return float64(t.After / t.Before) }

// concern ranks targets. Any that is missed comes before all that are met, which go by their factor's distance from 1.
func concern(t stage.Target) float64 {
	if !met(t) {
		return 1e6 * (1 + math.Abs(float64(t.Gap)))
	}
	return min(math.Abs(math.Log(math.Abs(factor(t)))), 1e3)
}

func met(t stage.Target) bool { return math.Abs(float64(t.Gap)) <= metGap }

func gap(t stage.Target) cell {
	if met(t) {
		return figure("met").with("met")
	}
	written := signed(digits(100*t.Gap, 2), float64(t.Gap)) + "%"
	if t.Approximate {
		return figure(written)
	}
	return figure(written).with("missed")
}

// signed puts a plus before the text of a positive figure.
func signed(written string, v float64) string {
	if v > 0 && strings.Trim(written, "0.") != "" {
		return "+" + written
	}
	return written
}

func coefficientBlock(coefficients []stage.Coefficient) block {
	b := block{Title: "Fitted coefficients"}
	g := newGrid(text("Term"), figure("Estimate"))
	for _, c := range first(&b, coefficients) {
		g.row("", text(c.Term), figure(digits(c.Estimate, 5)))
	}
	b.Grid = g.html()
	return b
}

func settingBlock(settings audit.Settings) block {
	b := block{Title: "Settings"}
	g := newGrid()
	if len(settings) > mostRows {
		note := fmt.Sprintf("These are the first %d of %d settings; manifest.json has all.", mostRows, len(settings))
		b.Notes = []string{note}
	}
	for _, s := range settings[:min(len(settings), mostRows)] {
		g.row("", text(s.Key).with("key"), text(s.Value).with("code"))
	}
	b.Grid = g.html()
	return b
}
