package table

import (
	"slices"
	"strings"

	"svypipe/internal/printed"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// This file has the settings of `layout`, and printed.go makes its table.

type layout struct {
	At     problem.Position
	Across stage.Setting[string] `key:"across" shorthand:"true" help:"The by column whose levels become the columns. It may stand alone. With level, the categories of a proportion do, and by default, or with statistic, the estimates."`
	scale
	Symbols   stage.Map[stage.Setting[string]] `key:"symbols" help:"A symbol for each flag. It replaces an empty figure, and follows a shown one. The word none leaves a flag unmarked."`
	Repeats   stage.Setting[bool]              `key:"repeats" help:"With false, a level of a nested column stands only under its own group, and not again under (all), as a division does under its section."`
	Estimates stage.Map[scale]                 `key:"estimates" help:"Gives some of the estimates, by name, their own unit, percent or digits."`
}

// scale says how figures are printed.
type scale struct {
	Unit    stage.Setting[float64] `key:"unit" help:"Divides the figures, as 1000 does to give thousands."`
	Percent stage.Setting[bool]    `key:"percent" help:"Multiplies the figures by 100."`
	Digits  stage.Setting[int]     `key:"digits" min:"-15" max:"15" help:"The number of decimals, 0 by default. A half goes away from zero, and -2 rounds to hundreds."`
}

// The keys that can go across, other than the `by` columns, which count from 0.
const (
	acrossStatistics = -1 - iota
	acrossLevels
	acrossUnknown
)

// across returns the key whose values become columns. A `by` column goes before another key of the same name.
func (s *settings) across() int {
	wanted := s.Layout.Across
	if !wanted.Given() {
		return acrossStatistics
	}
	if k := s.byColumn(wanted.Value); k >= 0 {
		return k
	}
	switch wanted.Value {
	case "statistic":
		return acrossStatistics
	case "level":
		return acrossLevels
	}
	return acrossUnknown
}

func (s *settings) checkLayout(c *stage.Check) {
	l := s.Layout
	if l == nil {
		return
	}
	if s.across() == acrossUnknown {
		keys := append(terms.Sources(s.by()), "statistic", "level")
		c.Errorf(l.Across.At, "`across` has to be one of the table's keys, which are %s, and %s is none; "+
			"add it to `by`", strings.Join(keys, ", "), l.Across.Value)
	}
	l.check(c)
	names := each(s.Estimates, func(e *stage.Entry[stage.Expr]) string { return e.Key.Value })
	for _, own := range l.Estimates {
		if !slices.Contains(names, own.Key.Value) {
			c.Errorf(own.Key.At, "the table has no estimate %s; its estimates are %s",
				own.Key.Value, problem.Few(names))
		}
		own.Value.check(c)
	}
	for _, symbol := range l.Symbols {
		// A domain without cases never has a figure, and its total is often printed as 0.
		isZero := symbol.Key.Value == string(estimate.NoCases) && symbol.Value.Value == "0"
		if printed.ReadsAsDigits(symbol.Value.Value) && !isZero {
			c.Errorf(symbol.Value.At, "the symbol %q would be read as a figure, or as part of one; "+
				"use a letter or a sign, or put it in brackets", symbol.Value.Value)
		}
	}
}

func (s scale) check(c *stage.Check) {
	switch {
	case !s.Unit.Given():
	case s.Unit.Value <= 0:
		c.Errorf(s.Unit.At, "`unit` divides the figures, so it has to be above 0; for thousands, write 1000")
	case s.Percent.Value:
		c.Errorf(s.Unit.At, "a figure has either a `unit` or `percent`; remove one, "+
			"or give each estimate its own, as in `estimates: {rate: {percent: true}}`")
	}
}

// scaleOf returns an estimate's scale: the layout's, but for what the estimate has of its own.
func (l *layout) scaleOf(name string) scale {
	s := l.scale
	for _, entry := range l.Estimates {
		if entry.Key.Value != name {
			continue
		}
		own := entry.Value
		if own.Unit.Given() || own.Percent.Value {
			s.Unit = own.Unit
		}
		if own.Unit.Given() || own.Percent.Given() {
			s.Percent = own.Percent
		}
		if own.Digits.Given() {
			s.Digits = own.Digits
		}
	}
	return s
}

// divisor is the figure that is printed as 1.
func (s scale) divisor() float64 {
	switch {
	case s.Percent.Value:
		return 0.01
	case s.Unit.Given():
		return s.Unit.Value
	}
	return 1
}

// words names the unit to a reader, or is "" for figures that are as estimated.
func (s scale) words() string {
	named := map[float64]string{1e2: "hundreds", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
	divisor := s.divisor()
	switch {
	case s.Percent.Value:
		return "in percent"
	case divisor == 1:
		return ""
	case named[divisor] != "":
		return "in " + named[divisor]
	default:
		return "in units of " + problem.Number(divisor)
	}
}

// symbolOf returns a flag's symbol, and reports whether the spec gives one. That is "" for `none`.
func (l *layout) symbolOf(flag string) (string, bool) {
	for _, symbol := range l.Symbols {
		switch {
		case symbol.Key.Value != flag:
		case symbol.Value.Value == "none":
			return "", true
		default:
			return symbol.Value.Value, true
		}
	}
	return "", false
}
