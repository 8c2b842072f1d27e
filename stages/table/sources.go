package table

import (
	"fmt"
	"slices"
	"strings"

	"svypipe/pipeline/stage"
)

// This file tells the variance method what the estimates are called, and lists what it finds out about them.

// maxExplained is the most overall estimates whose variance is taken apart.
const maxExplained = 50

// name names a row of the table in a warning.
func (p *plan) name(s slot) string {
	name := s.entry.name
	if level := s.entry.levels()[s.level]; level != "" {
		name += " (" + level + ")"
	}
	return name + p.whereOf(s.place)
}

// whereOf completes the name of a figure by its domain.
func (p *plan) whereOf(at place) string {
	var levels []string
	for k, column := range p.settings.by() {
		if level := at.level(k); level >= 0 {
			levels = append(levels, column.Source+" is "+p.grid.label(k, level))
		}
	}
	if levels == nil {
		return ""
	}
	return " where " + strings.Join(levels, " and ")
}

// elementName names an element of the set of all estimates.
func (p *plan) elementName(element int) string {
	return p.rowName(slices.IndexFunc(p.slots, func(s slot) bool { return s.element == element }))
}

// rowName does not say which row it is, if that is confidential. A warning may tell that it rests on few units.
func (p *plan) rowName(row int) string {
	if p.isWithheld(row) {
		return p.slots[row].entry.name + " in a confidential row"
	}
	return p.name(p.slots[row])
}

// differenceName names one of the plan's pairs.
func (p *plan) differenceName(pair int) string {
	rows := p.pairs[pair]
	return "the difference of " + p.rowName(rows.this) + " from " + p.rowName(rows.versus)
}

// overallElements lists a batch's share of the first estimates that are over the whole table.
func (p *plan) overallElements(b *batch) (elements []int) {
	whole := p.grid.find(nil)
	first := p.width * slices.IndexFunc(p.places, func(at place) bool { return at.number == whole })
	if first < 0 {
		return nil
	}
	for _, s := range p.slots[first:][:min(p.width, maxExplained)] {
		if b.holds(s) {
			elements = append(elements, b.element(s))
		}
	}
	return elements
}

// listSources shows where the overall estimates' variances come from.
// It leaves out an estimate with a suppressed row, of which a stratum's share could tell something.
func (s *sheet) listSources(p *plan, d *stage.Diagnostics) {
	withheld := s.withheld()
	listing := stage.Listing{
		Title:   "Where the variance comes from",
		Columns: []string{"estimate", "stage", "source", "share of the variance"},
	}
	for i := range s.rows {
		r := &s.rows[i]
		if withheld[r.entry] || r.Status() != stage.Shown {
			continue
		}
		for _, source := range r.Sources {
			share := fmt.Sprintf("%.1f%%", 100*source.Share)
			listing.Rows = append(listing.Rows, []string{p.name(r.slot), source.Stage, source.Part, share})
		}
	}
	if listing.Rows != nil {
		d.Listings = append(d.Listings, listing)
	}
}
