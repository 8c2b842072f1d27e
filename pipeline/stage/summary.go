package stage

import (
	"math"

	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
)

// WeightSummary describes the weights that are not zero.
type WeightSummary struct {
	Units int    `json:"units"`
	Sum   Figure `json:"sum"`
	Min   Figure `json:"min"`
	Max   Figure `json:"max"`
	// Kish is Kish's design effect, n Σw² / (Σw)².
	Kish Figure `json:"kish_deff"`
	// Histogram counts the weights in bins of equal width from Min to Max.
	Histogram []int `json:"histogram"`
}

// Summarize describes a set of weights, of which at least one is not zero.
//
// Deprecated: only svypipe itself needs this. A run summarizes each stage's weights.
func Summarize(weights []float64) *WeightSummary {
	var units int
	var sum, squares float64
	low, high := math.Inf(1), math.Inf(-1)
	for _, w := range weights {
		if w == 0 {
			continue
		}
		units++
		sum += w
		squares += w * w
		if w < low {
			low = w
		}
		if w > high {
			high = w
		}
	}
	return &WeightSummary{
		Units:     units,
		Sum:       Figure(sum),
		Min:       Figure(low),
		Max:       Figure(high),
		Kish:      Figure(float64(units) * squares / (sum * sum)),
		Histogram: histogram(weights, units, low, high),
	}
}

// histogram counts the weights that are not zero, of which there are so many units between low and high.
// Those that differ only by rounding share one bin.
func histogram(weights []float64, units int, low, high float64) []int {
	const bins = 24
	scale := bins / (high - low)
	spread := high-low > 1e-9*math.Abs(high) && kernel.Finite(scale) && scale > 0
	if !spread {
		return []int{units}
	}
	counts := make([]int, bins)
	for _, w := range weights {
		if w != 0 {
			counts[min(int((w-low)*scale), bins-1)]++
		}
	}
	return counts
}

// A step is worth a warning if it multiplies the design effect by more than sharpRise,
// or gives a factor further than extremeFactor times from its overall one.
const (
	sharpRise     = 1.5
	extremeFactor = 5.0
)

// warnOfSpread compares a stage's weights with those before it, on the rows that keep one.
func (r *Run) warnOfSpread(before, after []float64, diagnostics *Diagnostics) {
	summary := diagnostics.Weights
	kept := make([]float64, len(before))
	for row, w := range after {
		kept[row] = kernel.If(w != 0, before[row])
	}
	was := Summarize(kept)
	if summary.Kish > sharpRise*was.Kish {
		cure := "fewer terms or wider classes"
		if calibrates := diagnostics.Targets != nil; calibrates {
			cure = "`bounds` or wider cells"
		}
		r.Warnf(r.At, "it raises Kish's design effect from %.2f to %.2f; "+
			"%s would cost less precision; a trim brings bias unless a calibration follows it",
			was.Kish, summary.Kish, cure)
	}
	overall := float64(summary.Sum / was.Sum)
	extreme := 0
	// furthest is the factor that lies the most times from the overall one, and distance is how many.
	var furthest, distance float64
	for row, w := range kept {
		ratio := after[row] / (w * overall)
		isExtreme := w != 0 && ratio > 0 && (ratio > extremeFactor || ratio < 1/extremeFactor)
		if !isExtreme {
			continue
		}
		extreme++
		if far := max(ratio, 1/ratio); far > distance {
			furthest = after[row] / w
			distance = far
		}
	}
	if extreme > 0 {
		r.Warnf(r.At, "it gives %s an extreme factor, as far out as %.3g beside %.3g overall; "+
			"look for small cells in the report",
			problem.Count(extreme, "row"), furthest, overall)
	}
}
