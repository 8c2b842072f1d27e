package crosstabs

import (
	"maps"
	"math"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// This file finds each question's wording and answers in the data.

// readAnswers settles the question's title and its answers, but for the nets.
func (q *question) readAnswers(sources []*source) error {
	first := sources[0].run
	for _, column := range q.columns {
		// The engine heeds the columns that a stage names, and those inside a run are not among them.
		if err := first.Heed(first.From.Caveats[column.Source]...); err != nil {
			return err
		}
	}
	asked := make([][]bool, len(sources))
	for set, s := range sources {
		base, err := s.base(q)
		if err != nil {
			return err
		}
		asked[set] = base.asked
		if set == 0 && !slices.Contains(base.rows, true) {
			first.Warnf(q.entry.At, "no row with a weight answers %s, so its figures are empty; "+
				"check its columns and `where`, or take it out of the book", q.name)
		}
	}
	switch q.kind {
	case ticks:
		return q.readTicks(sources, asked)
	case mean:
		return q.readMean(sources, asked)
	}
	return q.readCodes(sources, asked)
}

func (q *question) readCodes(sources []*source, asked [][]bool) (err error) {
	q.scale, err = readScale(runsOf(sources), q.columns, asked)
	if err != nil {
		return err
	}
	s, at := q.scale, q.columns[0].At
	values := problem.Count(len(s.codes), "different value")
	switch {
	case q.kind != mentions && s.looksMeasured():
		return problem.At(at, "%s has %s, so it looks like a measurement and not a choice of answers; "+
			"write {mean: %[3]s}, or group it with cut(), or write factor(%[3]s) if they are codes",
			q.name, values, q.columns[0].Source)
	case s.looksUnique():
		return problem.At(at, "%s has %s among %d, so it looks like an id or free text, "+
			"and the book would show single people's answers; code them first, or take it out of the book",
			q.name, values, s.rows)
	case len(s.codes) > maxAnswers:
		return problem.At(at, "%s has %d answers, over the limit of %d; group them in a derive stage",
			q.name, len(s.codes), maxAnswers)
	}
	if err := q.warnOfRepeats(sources[0], asked[0]); err != nil {
		return err
	}
	var titles []string
	for _, notes := range s.notes {
		titles = append(titles, notes.Title)
	}
	q.title = sharedWording(titles)
	q.binary = s.numeric && !slices.ContainsFunc(s.codes, func(code string) bool {
		return s.chosen[code] && code != "0" && code != "1"
	})
	q.answers = s.answers(s.codes)
	if len(q.answers) == 0 {
		q.answers = []answer{{}} // so that the book has a row in which to say so
	}
	return nil
}

// warnOfRepeats warns of mentions whose columns look like ticks: they have a few codes, which many rows repeat.
func (q *question) warnOfRepeats(s *source, asked []bool) error {
	const mostCodes = 4 // yes, no, and two ways not to say
	if q.kind != mentions || len(q.scale.chosen) > mostCodes {
		return nil
	}
	given, repeats := make([]uint, len(asked)), make([]bool, len(asked))
	chosen := slices.Sorted(maps.Keys(q.scale.chosen))
	for _, column := range q.columns {
		c, err := s.coded(column)
		if err != nil {
			return err
		}
		among := c.among(chosen)
		for row, place := range c.places.Values() {
			if code := lookUp(among, place); code >= 0 && asked[row] {
				repeats[row] = repeats[row] || given[row]&(1<<code) != 0
				given[row] |= 1 << code
			}
		}
	}
	answering, repeating := 0, 0
	for row := range asked {
		answering += kernel.Bit(given[row] != 0)
		repeating += kernel.Bit(repeats[row])
	}
	if 2*repeating > answering {
		s.run.Warnf(q.entry.At, "most rows give a code of %s more than once, so its columns seem to be one answer "+
			"each, and not mentions; list them under `ticks`, with `ticked` if they do not hold 0 and 1", q.name)
	}
	return nil
}

func (q *question) readMean(sources []*source, asked [][]bool) error {
	v, err := sources[0].run.Value(q.columns[0])
	if err != nil {
		return err
	}
	q.title, q.answers = strings.TrimSpace(v.Column.Notes().Title), []answer{{label: "mean"}}
	if v.Column.Kind() == arrowio.Text {
		return nil
	}
	rows, err := rowsWithoutTick(sources, q.columns[0], asked)
	q.binary = rows == ""
	return err
}

// rowsWithoutTick describes the rows in which a column is neither 0 nor 1, in the first data set that has any.
func rowsWithoutTick(sources []*source, column stage.Expr, asked [][]bool) (string, error) {
	for set, s := range sources {
		v, err := s.run.Value(column)
		if err != nil || v.Column.Kind() == arrowio.Text {
			return "", err
		}
		numbers := v.Column.Numbers()
		other := func(row int) bool { return asked[set][row] && !isTick(numbers[row], v.Live != nil) }
		if rows := s.run.From.Rows(other); rows != "" {
			return rows, nil
		}
	}
	return "", nil
}

// isTick reports whether a value is 0, 1 or missing. An imputed one may be a probability.
func isTick(v float64, imputed bool) bool {
	return v == 0 || v == 1 || math.IsNaN(v) || imputed && v > 0 && v < 1
}
