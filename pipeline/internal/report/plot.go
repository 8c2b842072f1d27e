package report

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

// axis places figures along the width of a plot. Places are percentages, so a plot fits any width.
type axis struct{ low, high float64 }

// axisOver returns an axis that holds the finite values. It is never so short as to magnify rounding error.
func axisOver(values ...float64) axis {
	a := axis{math.Inf(1), math.Inf(-1)}
	for _, v := range values {
		if kernel.Finite(v) {
			a.low = min(a.low, v)
			a.high = max(a.high, v)
		}
	}
	if a.low > a.high {
		return axis{0, 1}
	}
	if size := max(math.Abs(a.low), math.Abs(a.high)); size == 0 {
		return axis{-1, 1}
	} else if a.high-a.low <= 1e-7*size {
		return axis{a.low - size/10, a.high + size/10}
	}
	return a
}

// place returns a figure's place as an attribute's value. One beyond the axis stands at its end.
func (a axis) place(v float64) string {
	tenths := int(1000*min(max((v-a.low)/(a.high-a.low), 0), 1) + 0.5)
	return `"` + strconv.Itoa(tenths/10) + "." + strconv.Itoa(tenths%10) + `%"`
}

// tick is a round figure on an axis.
type tick struct {
	at    float64
	label string
}

// ticks returns at most so many, with thousands and millions shortened.
func (a axis) ticks(most int) []tick {
	unit := math.Pow10(int(math.Floor(math.Log10((a.high - a.low) / float64(most)))))
	steps := []float64{unit, 2 * unit, 5 * unit, 10 * unit, 20 * unit}
	for k, step := range steps {
		first, last := math.Ceil(a.low/step), math.Floor(a.high/step)
		if !(last-first < float64(most)) {
			continue
		}
		// One tick gives no scale, so every other one of the finer step stands in.
		every := 1
		if last <= first && k > 0 {
			step, every = steps[k-1], 2
			first, last = math.Ceil(a.low/step), math.Floor(a.high/step)
		}
		// The labels count in the largest power of 1,000 that the axis reaches twice over.
		reach := max(math.Abs(a.low), math.Abs(a.high))
		thousands := int(min(max(math.Log10(reach/2)/3, 0), 4))
		if step < 5000 {
			thousands = 0
		}
		scale := math.Pow10(3 * thousands)
		format := display.Significant(step/scale, 1)
		var ticks []tick
		for i := 0; i <= int(last-first); i += every {
			t := tick{(first + float64(i)) * step, "0"}
			if t.at != 0 {
				t.label = format.Text(t.at/scale) + []string{"", "k", "M", "bn", "tn"}[thousands]
			}
			ticks = append(ticks, t)
		}
		return ticks
	}
	return nil
}

// labels draws the axis's ticks, with text on the line y. Long figures get fewer.
func (a axis) labels(most, y int) string {
	ticks := a.ticks(most)
	if slices.ContainsFunc(ticks, func(t tick) bool { return utf8.RuneCountInString(t.label) > 5 }) {
		ticks = a.ticks(most - most/3)
	}
	var svg strings.Builder
	for _, t := range ticks {
		fmt.Fprintf(&svg, `<text x=%s y="%d">%s</text>`, a.place(t.at), y, t.label)
	}
	return svg.String()
}

// ruler is the heading of a column of strips.
func (a axis) ruler() cell { return strip(a.labels(4, 15)) }

// strip is a cell that holds the plot of one row. It repeats figures that the row gives as text.
func strip(marks ...string) cell {
	return cell{markup: `<svg aria-hidden="true">` + strings.Join(marks, "") + "</svg>", class: "plot"}
}

// The marks of a strip. Each is "" for a figure that is absent.

func (a axis) dot(v float64) string {
	if !kernel.Finite(v) {
		return ""
	}
	return `<circle cx=` + a.place(v) + ` cy="50%" r="3.5"/>`
}

func (a axis) span(class string, from, to float64) string {
	if math.IsNaN(from) || math.IsNaN(to) {
		return ""
	}
	return `<line class="` + class + `" x1=` + a.place(from) + ` x2=` + a.place(to) + ` y1="50%" y2="50%"/>`
}

func (a axis) rule(v float64) string {
	if !(v >= a.low && v <= a.high) {
		return ""
	}
	return `<line class="rule" x1=` + a.place(v) + ` x2=` + a.place(v) + ` y2="100%"/>`
}

// histogram draws the weights. The rarest keep a visible bar, since they are the ones to look for.
func histogram(w *stage.WeightSummary) template.HTML {
	const top, base, lowest = 16.0, 112.0, 2.0 // in pixels
	const barWidth = 0.92                      // of its bin
	low, high := float64(w.Min), float64(w.Max)
	bins := float64(len(w.Histogram))
	if bins < 2 {
		return ""
	}
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg class="histogram" role="img" aria-label="Histogram of the weights, from %s to %s">`,
		digits(w.Min, 4), digits(w.Max, 4))
	tallest := max(slices.Max(w.Histogram), 1)
	for i, count := range w.Histogram {
		if count == 0 {
			continue
		}
		height := max((base-top)*float64(count)/float64(tallest), lowest)
		from := low + (high-low)*float64(i)/bins
		fmt.Fprintf(&svg, `<rect x="%.2f%%" y="%.1f" width="%.2f%%" height="%.1f">`,
			100*float64(i)/bins, base-height, 100*barWidth/bins, height)
		fmt.Fprintf(&svg, `<title>%s from %s to %s</title></rect>`,
			whole(count).markup, digits(stage.Figure(from), 4), digits(stage.Figure(from+(high-low)/bins), 4))
	}
	peak := float64(slices.Index(w.Histogram, tallest)) + barWidth/2
	fmt.Fprintf(&svg, `<text x="%.2f%%" y="%g">%s</text>`, 100*peak/bins, top-4, whole(tallest).markup)
	fmt.Fprintf(&svg, `<line class="base" x2="100%%" y1="%g" y2="%[1]g"/>`, base)
	svg.WriteString(axis{low, high}.labels(7, base+16) + "</svg>")
	return template.HTML(svg.String())
}
