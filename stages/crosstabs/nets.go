package crosstabs

import (
	"slices"
	"strconv"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// addNets gives the questions of one entry their nets. An item of a net has to be an answer to one of them.
func addNets(r *stage.Run, questions []*question) error {
	own := make([][]answer, len(questions))
	for i, q := range questions {
		own[i] = q.answers
	}
	for _, net := range questions[0].entry.Nets {
		name := net.Key
		members := make([][]string, len(questions))
		for _, item := range net.Value {
			found := false
			for i, q := range questions {
				matched := q.match(item.Value, own[i])
				members[i] = append(members[i], matched...)
				found = found || matched != nil
			}
			if found {
				continue
			}
			if err := questions[0].judgeUnknown(r, name.Value, item, own[0]); err != nil {
				return err
			}
		}
		for i, q := range questions {
			label := name.Value
			for slices.ContainsFunc(q.answers, func(a answer) bool { return a.label == label }) {
				label += " (net)" // Agree may well join Agree and Strongly agree
			}
			q.answers = append(q.answers, answer{label: label, members: members[i]})
		}
	}
	return nil
}

// match returns the members that an item of a net stands for: a code or a tick's column, or else a label, or a range.
func (q *question) match(item string, answers []answer) (members []string) {
	var all []string
	for _, a := range answers {
		all = append(all, a.members...)
	}
	place := arrowio.MatchLevels([]string{item}, all)[0]
	if place < 0 && q.kind == ticks {
		place = int32(placeOf(item, all))
	}
	if place >= 0 {
		return all[place : place+1]
	}
	from, to, isRange := stage.Expr{Source: item}.Ends()
	for i, member := range all {
		labelled := answers[i].label == item || q.scale != nil && q.scale.labels[member] == item
		inRange := isRange && between(member, from, to)
		if isRange && q.kind == ticks {
			inRange = placeOf(from, all[:i+1]) >= 0 && placeOf(to, all[i:]) >= 0
		}
		if labelled || inRange {
			members = append(members, member)
		}
	}
	return members
}

// between reports whether three codes are numbers, and the first lies from the second to the third.
func between(code, from, to string) bool {
	var numbers [3]float64
	for i, text := range []string{code, from, to} {
		number, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return false
		}
		numbers[i] = number
	}
	return numbers[1] <= numbers[0] && numbers[0] <= numbers[2]
}

// judgeUnknown refuses an item of a net that is no answer. It only warns of a number that a scale without labels
// may well offer, and that nobody in this sample chose: one that lies inside the scale, or next to it.
func (q *question) judgeUnknown(r *stage.Run, net string, item stage.Setting[string], answers []answer) error {
	var known []string
	for _, a := range answers {
		known = append(known, a.members...)
	}
	if known == nil {
		return nil // the question has its own warning
	}
	drops := func(notes arrowio.Notes) bool { return terms.ReadAsMissing(notes, item.Value) }
	if q.scale != nil && slices.ContainsFunc(q.scale.notes, drops) {
		return problem.At(item.At, "the net %s has the code %s, which %s reads as missing; remove it, "+
			"or keep the code as an answer with the input's `declared_missing` or `missing`", net, item.Value, q.name)
	}
	if q.scale == nil || !q.scale.mayOffer(item.Value) {
		return problem.At(item.At, "the net %s has %q, which is no answer of %s; its answers are %s",
			net, item.Value, q.name, problem.Few(known))
	}
	r.Warnf(item.At, "the net %s has the code %s, which has no label and which nobody gave in %s; "+
		"correct it if it is no answer, or else write the net as a range such as 4..5", net, item.Value, q.name)
	return nil
}

// mayOffer reports whether a code could be a point of a scale of numbers that are not all labelled.
func (s *scale) mayOffer(code string) bool {
	unlabelled, _ := s.unlabelled()
	number, err := strconv.ParseFloat(code, 64)
	if !s.numeric || unlabelled == 0 || err != nil {
		return false
	}
	least, _ := strconv.ParseFloat(s.codes[0], 64) // the codes of numbers always parse
	largest, _ := strconv.ParseFloat(s.codes[len(s.codes)-1], 64)
	return number >= least-1 && number <= largest+1
}
