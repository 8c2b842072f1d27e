package report

import (
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/stage"
)

// section is the part of the page about one stage.
type section struct {
	*audit.Stage
	// Kind is "weights", "result" or "other".
	Anchor, Kind string
	Cautions     []warning
	// Figures describe the weights, and Facts are whatever else the stage reports.
	Figures, Facts []fact
	Histogram      template.HTML
	Blocks, Tables []block
	Trail          *trail
	Timeline       *timeline
	// Details are the blocks that start folded.
	Details []block

	// latest are the weights that the stage hands on, its own or an earlier stage's.
	latest *audit.Weights
	// onResult says that the stage reads a result, and so stands among the tables.
	onResult bool
}

type fact struct{ Name, Value, Note string }

// block is a grid with its heading and notes.
type block struct {
	Title string
	Grid  template.HTML
	Notes []string
}

// newSection draws a stage. from is the section of its `from`, or nil for an input.
func newSection(folder *audit.Folder, entry *audit.Stage, from *section) (*section, error) {
	d, err := folder.Diagnostics(entry)
	if err != nil {
		return nil, err
	}
	s := &section{
		Stage:    entry,
		Anchor:   "stage-" + entry.Name,
		Kind:     "other",
		Facts:    facts(d),
		onResult: d.OnResult,
	}
	s.Cautions = warnings("stage "+entry.Name, s.Anchor, entry.Warnings)
	if from != nil {
		s.latest = from.latest
	}
	if entry.Weights != nil && d.Weights != nil {
		s.Kind = "weights"
		s.Figures = weightFigures(entry.Weights, s.latest)
		s.Histogram = histogram(d.Weights)
		s.latest = entry.Weights
	}
	if d.Classes != nil {
		s.Blocks = append(s.Blocks, classBlock(d.Classes))
	}
	if d.Targets != nil {
		s.Blocks = append(s.Blocks, targetBlock(d.Targets))
	}
	for _, listing := range d.Listings {
		if len(listing.Rows) > longListing {
			s.Details = append(s.Details, listingBlock(listing))
		} else {
			s.Blocks = append(s.Blocks, listingBlock(listing))
		}
	}
	for i, file := range entry.FilesOf(audit.KindTable) {
		questions, err := bookBlocks(folder, file)
		if err != nil {
			return nil, err
		}
		if questions != nil {
			s.Kind = "result"
			s.Tables, s.Blocks = append(s.Tables, questions[0]), append(s.Blocks, questions[1:]...)
			continue
		}
		table, err := folder.TableHead(file, mostTableRows)
		if err != nil {
			return nil, err
		}
		if file.IsPrinted() && i > 0 {
			s.Tables[0].Title = "In full"
			s.Tables = slices.Insert(s.Tables, 0, printedBlock(table, entry.FilesOf(audit.KindTable)[0]))
			continue
		}
		b := tableBlock(table)
		if i == 0 {
			s.Kind = "result"
			s.Trail = newTrail(d.Trail, table)
			s.Timeline, err = newTimeline(folder, file, d.Timeline)
			if err != nil {
				return nil, err
			}
			// Nobody asked for a figure over all periods, whose totals would count the population once for each.
			if s.Timeline != nil && s.Trail != nil && !s.Trail.Banded {
				s.Trail = nil
			}
		} else {
			b.Title = entry.TitleOf(file)
		}
		s.Tables = append(s.Tables, b)
		s.Blocks = append(s.Blocks, componentBlocks(table)...)
	}
	if d.Coefficients != nil {
		s.Details = append(s.Details, coefficientBlock(d.Coefficients))
	}
	s.Details = append(s.Details, settingBlock(entry.Settings))
	return s, nil
}

func effectiveSize(w *audit.Weights) string { return fixed(stage.Figure(w.Units)/w.Kish, 0) }

// weightFigures sets a stage's weights beside those that came in, which may be nil.
func weightFigures(own, incoming *audit.Weights) []fact {
	describe := func(w *audit.Weights) []fact {
		return []fact{
			{Name: "Units with a weight", Value: fixed(stage.Figure(w.Units), 0)},
			{Name: "Sum of weights", Value: digits(w.Sum, 6)},
			{Name: "Kish design effect", Value: fixed(w.Kish, 3)},
			{Name: "Effective sample size", Value: effectiveSize(w)},
			{Name: "Smallest weight", Value: digits(w.Min, 4)},
			{Name: "Largest weight", Value: digits(w.Max, 4)},
		}
	}
	figures := describe(own)
	if incoming != nil {
		for i, was := range describe(incoming) {
			figures[i].Note = "was " + was.Value
			if was.Value == figures[i].Value {
				figures[i].Note = "unchanged"
			}
		}
	}
	return figures
}

func facts(d *audit.Diagnostics) []fact {
	var all []fact
	for _, f := range d.Facts {
		value := f.Text
		switch {
		case f.Number == nil:
		case isShare(f):
			value = percent(*f.Number)
		default:
			value = digits(*f.Number, 4)
		}
		if value != "" {
			all = append(all, fact{Name: f.Name, Value: value})
		}
	}
	if d.Iterations > 0 {
		all = append(all, fact{Name: "iterations", Value: strconv.Itoa(d.Iterations)})
	}
	return all
}

// isShare reports whether a numeric fact reads best as a percentage.
func isShare(f stage.Fact) bool {
	named := strings.HasSuffix(f.Name, " rate") || strings.Contains(f.Name, "share ")
	return named && math.Abs(float64(*f.Number)) <= 1
}

// gist says in a line what a stage without weights of its own does.
func (s *section) gist() string {
	const most = 3
	if s.Title != "" {
		return s.Title
	}
	var parts []string
	for _, f := range s.Facts {
		if f.Value != "0" {
			parts = append(parts, f.Name+": "+f.Value)
		}
	}
	if len(parts) > most {
		parts = append(parts[:most], "…")
	}
	return strings.Join(parts, "; ")
}
