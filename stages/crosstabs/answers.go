package crosstabs

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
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
	if q.kind == ticks || q.kind == mean {
		return q.readNumbers(sources, asked)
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

// readNumbers serves a mean, and ticks.
func (q *question) readNumbers(sources []*source, asked [][]bool) error {
	q.binary = true
	for set, s := range sources {
		for _, column := range q.columns {
			v, err := s.run.Value(column)
			if err != nil {
				return err
			}
			title := strings.TrimSpace(v.Column.Notes().Title)
			if set == 0 && q.kind == ticks {
				q.answers = append(q.answers, answer{cmp.Or(title, column.Source), []string{column.Source}})
			}
			if q.kind == mean {
				q.title, q.answers = title, []answer{{label: "mean"}}
			}
			numbers := v.Column.Numbers()
			other := func(row int) bool { return asked[set][row] && !isTick(numbers[row], v.Live != nil) }
			rows := ""
			if v.Column.Kind() != arrowio.Text {
				rows = s.run.From.Rows(other)
			}
			if rows != "" && q.kind == ticks {
				return problem.New(problem.Data, column.At, "a tick is 1 or 0, and %s is neither in %s; "+
					"write a condition such as %[1]s == 1, or list columns that hold codes under `mentions`",
					column.Source, rows)
			}
			q.binary = q.binary && rows == "" && v.Column.Kind() != arrowio.Text
		}
	}
	if len(q.answers) > maxAnswers {
		return problem.At(q.entry.At, "%s has %d ticks, over the limit of %d; divide them between questions",
			q.name, len(q.answers), maxAnswers)
	}
	q.answers = tellApart(q.answers)
	return nil
}

// isTick reports whether a value is 0, 1 or missing. An imputed one may be a probability.
func isTick(v float64, imputed bool) bool {
	return v == 0 || v == 1 || math.IsNaN(v) || imputed && v > 0 && v < 1
}

// sharedWording returns the whole words that all of some columns' titles begin with, as those of
// "Main problem: first mention" and "Main problem: second mention" do. It returns "" unless they end a phrase.
func sharedWording(titles []string) string {
	shared := strings.TrimSpace(titles[0])
	same := true
	for _, title := range titles[1:] {
		for !strings.HasPrefix(strings.TrimSpace(title), shared) {
			shared = shared[:len(shared)-1]
		}
		same = same && strings.TrimSpace(title) == strings.TrimSpace(titles[0])
	}
	if same {
		return shared
	}
	end := max(strings.LastIndexAny(shared, "?:(["), strings.LastIndex(shared, " - "))
	return strings.TrimRight(shared[:end+1], " :([")
}
