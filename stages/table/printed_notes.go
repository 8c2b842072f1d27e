package table

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"svypipe/internal/words"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// This file has what is said of a printed table: to its readers, and to the author of its spec.

// caption says what the figures are, as in "turnover in thousands, by size".
func (w *printing) caption() string {
	var units []string
	names := map[string][]string{}
	for _, e := range w.plan.entries {
		unit := w.scaleOf(e.name).words()
		if names[unit] == nil {
			units = append(units, unit)
		}
		names[unit] = append(names[unit], e.name)
	}
	parts := make([]string, len(units))
	for i, unit := range units {
		parts[i] = strings.TrimSpace(strings.Join(names[unit], ", ") + " " + unit)
	}
	separator := "; "
	if len(units) == 1 { // then no reader has to look an estimate up
		parts[0] = strings.TrimSpace(problem.Few(names[units[0]]) + " " + units[0])
		separator = ", "
	}
	if w.across >= 0 {
		parts = append(parts, "by "+w.plan.settings.by()[w.across].Source)
	}
	return strings.Join(parts, separator)
}

// key explains the symbols that occur, and the cells that flags leave empty.
func (w *printing) key() (notes []string) {
	for _, symbol := range w.Symbols {
		flag := symbol.Key.Value
		mark, _ := w.symbolOf(flag)
		if _, occurs := w.flags[flag]; occurs && mark != "" {
			notes = append(notes, mark+" = "+flag)
		}
	}
	var blank []string
	for _, flag := range slices.Sorted(maps.Keys(w.flags)) {
		if symbol, _ := w.symbolOf(flag); symbol == "" && w.flags[flag] {
			blank = append(blank, flag)
		}
	}
	if blank != nil {
		notes = append(notes, "empty cell = "+strings.Join(blank, ", or "))
	}
	return notes
}

// warnOfScales warns of an estimate that was printed with a scale meant for another.
func (w *printing) warnOfScales(r *stage.Run) {
	// A rate may pass 100%, but not by so much.
	const largestFraction = 10
	largest := map[*entry]float64{}
	for i := range w.sheet.rows {
		if row := &w.sheet.rows[i]; math.Abs(row.Value) > largest[row.entry] {
			largest[row.entry] = math.Abs(row.Value)
		}
	}
	for _, e := range w.plan.entries {
		s := w.scaleOf(e.name)
		lastPlace := s.divisor() * math.Pow10(-s.Digits.Value)
		switch {
		case s.Percent.Value && largest[e] > largestFraction:
			r.Warnf(s.Percent.At, "`percent` multiplies %s by 100, though its figures are no fractions; "+
				"to exempt it, add `estimates: {%[1]s: {percent: false}}` to the layout", e.name)
		case largest[e] > 0 && (largest[e] < lastPlace/2 || e.kind().Share && lastPlace >= 1):
			r.Warnf(cmp.Or(s.Digits.At, w.At), "the layout rounds away every digit of %s; give more `digits`, or "+
				"a scale of its own, as in `estimates: {%[1]s: {percent: true}}`", e.name)
		}
	}
}

// warnOfFlags warns of a symbol whose flag is misspelt, and of a rule's caution that the printed table would lose.
func (w *printing) warnOfFlags(r *stage.Run) {
	var bare []string
	for _, flag := range slices.Sorted(maps.Keys(w.flags)) {
		if _, given := w.symbolOf(flag); !given {
			bare = append(bare, flag)
		}
	}
	for _, symbol := range w.Symbols {
		flag := symbol.Key
		if _, occurs := w.flags[flag.Value]; occurs {
			continue
		}
		if meant := words.Nearest(flag.Value, bare); meant != "" {
			r.Warnf(flag.At, "no row has the flag %q, so its symbol is not printed; did you mean %q?",
				flag.Value, meant)
			bare = slices.DeleteFunc(bare, func(other string) bool { return other == meant })
		}
	}
	for _, flag := range bare {
		cautions := func(r row) bool { return !math.IsNaN(r.Value) && slices.Contains(r.RuleFlags, flag) }
		if slices.ContainsFunc(w.sheet.rows, cautions) {
			r.Warnf(w.At, "figures with the flag %q are printed like any other; "+
				"add `symbols: {%[1]q: \"*\"}` to the layout, or give it the symbol none", flag)
		}
	}
}
