package stage

import (
	"math"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
)

// A stage names its classes, cells and terms by their levels, as in "region=north". One name serves the terminal, the
// files about units and the diagnostics. But a level can be a unit's id or value, and diagnostics and warnings are
// published. So once a stage is fitted, this file takes such levels out of those, whatever the stage's type.

// secret is some levels that cannot be published where they follow a lead, such as "id=".
type secret struct {
	lead string
	// public gives what stands for each level. It is called only if the lead occurs, which is rare.
	public func() map[string]string
}

type secrets []secret

// Conceal says that the stage's diagnostics, and the published form of its problems, must not have any key of public
// after the text lead. Its value stands there instead. The units' ids need no call.
func (r *Run) Conceal(lead string, public map[string]string) {
	*r.secrets = append(*r.secrets, secret{lead, func() map[string]string { return public }})
}

// idSecrets conceals the ids of the data's units and of their parents, under any column that holds them.
func idSecrets(data *Data) (found secrets) {
	for units := data.Units; units != nil; units = units.Parent {
		for _, part := range units.Parts {
			found = append(found, idSecrets(&Data{Frame: data.Frame, Units: part})...)
		}
		found = append(found, columnSecrets(data, units.IDName, units.ID)...)
		if periods := units.Periods; periods != nil && periods.Subject != nil {
			found = append(found, columnSecrets(data, periods.SubjectName, periods.Subject)...)
		}
	}
	return found
}

func columnSecrets(data *Data, heading string, ids *arrowio.Column) (found secrets) {
	public := sync.OnceValue(func() map[string]string { return ellipses(ids) })
	names := []string{heading}
	for _, name := range data.Frame.Names() {
		if name != heading && data.Frame.Column(name) == ids {
			names = append(names, name)
		}
	}
	for _, name := range names {
		found = append(found, secret{name + "=", public}, secret{"factor(" + name + ")=", public})
	}
	return found
}

func ellipses(ids *arrowio.Column) map[string]string {
	public := make(map[string]string, ids.Len())
	for row := range ids.Len() {
		public[ids.Text(row)] = "…"
	}
	return public
}

// conceal returns the published form of a text.
func (all secrets) conceal(text string) string {
	for _, s := range all {
		for start := len(text) - len(s.lead); start >= 0; start-- {
			end := start + len(s.lead)
			if strings.EqualFold(text[start:end], s.lead) && startsName(text, start) {
				text = text[:end] + s.concealStart(text[end:])
			}
		}
	}
	return text
}

// concealStart replaces the longest level that a text starts with.
func (s secret) concealStart(text string) string {
	const longestLevel = 500
	for end := min(len(text), longestLevel); end > 0; end-- {
		if public, found := s.public()[text[:end]]; found && endsLevel(text[end:]) {
			return public + text[end:]
		}
	}
	return text
}

func inName(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' }

// startsName reports whether a place in a text is not within a name, as that of "id" in "valid" is.
func startsName(text string, at int) bool {
	before, _ := utf8.DecodeLastRuneInString(text[:at])
	return !inName(before)
}

// endsLevel reports whether a level is whole where rest follows it, as 4 is not in "41" or "4.1".
func endsLevel(rest string) bool {
	next, _ := utf8.DecodeRuneInString(strings.TrimPrefix(rest, "."))
	return !inName(next)
}

func (all secrets) concealProblems(problems problem.List) problem.List {
	for i, p := range problems {
		problems[i] = p.Concealing(all.conceal)
	}
	return problems
}

// concealDiagnostics returns diagnostics that can be published. It changes none of the lists that d shares.
func (all secrets) concealDiagnostics(d Diagnostics) Diagnostics {
	d.Facts = changed(d.Facts, func(fact *Fact) { fact.Text = all.conceal(fact.Text) })
	d.Classes = changed(d.Classes, func(class *Class) { class.Name = all.conceal(class.Name) })
	d.Coefficients = changed(d.Coefficients, func(c *Coefficient) { c.Term = all.conceal(c.Term) })
	d.Targets = changed(d.Targets, all.concealTarget)
	d.Listings = changed(d.Listings, func(listing *Listing) {
		listing.Rows = changed(listing.Rows, func(row *[]string) {
			*row = changed(*row, func(cell *string) { *cell = all.conceal(*cell) })
		})
	})
	return d
}

// concealTarget also withholds totals that tell a unit's value or weight. The gap still shows.
func (all secrets) concealTarget(t *Target) {
	for word := range strings.FieldsSeq(t.Control) { // the level stands without its column, which the control names
		t.Level = strings.TrimPrefix(all.conceal(word+"="+t.Level), word+"=")
	}
	t.Control = all.conceal(t.Control) // under `within` it names a group
	if t.TellsOfUnit() {
		withheld := Figure(math.NaN())
		t.Target, t.Before, t.After = withheld, withheld, withheld
	}
}

// changed returns a copy of a list, with a change made to each item.
func changed[T any](list []T, change func(*T)) []T {
	list = slices.Clone(list)
	for i := range list {
		change(&list[i])
	}
	return list
}
