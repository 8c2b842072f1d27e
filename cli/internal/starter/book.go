package starter

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// wording returns a column's label as a comment to end a line, or "".
func (c column) wording() string {
	words := strings.FieldsFunc(c.Notes().Title, func(r rune) bool { return !unicode.IsPrint(r) || r == ' ' })
	if len(words) == 0 {
		return ""
	}
	return "  # " + strings.Join(words, " ")
}

// closed reports whether a column holds the answers to a closed question: a few values, or more that all have labels.
func (c column) closed() bool {
	const mostAnswers = 60
	notes := c.Notes()
	if notes.Title == "" && notes.Labels == nil || c.levels == 0 || c.levels > mostAnswers {
		return false
	}
	return c.categorical() || len(notes.Labels) >= c.levels
}

// demographic matches the name or label of a column that usually goes across the page.
var demographic = regexp.MustCompile(
	`(?i)(^|[\W_])(sex|gender|age|agegroup|agecat|region|educ\w*|race|ethnic\w*|urban\w*)([\W_\d]|$)`)

// banner returns the demographic columns, or else the first with few groups.
func (d *draft) banner() (names []string) {
	const most = 4
	fits := func(c column) bool { return c.closed() && c.categorical() }
	isDemographic := func(c column) bool {
		const longestHeading = 30 // a longer label is a question, which may be about the retirement age
		title := c.Notes().Title
		byTitle := len(title) <= longestHeading && demographic.MatchString(title)
		return fits(c) && (byTitle || demographic.MatchString(c.name))
	}
	found := d.some(most, isDemographic)
	if found == nil {
		found = d.some(1, fits)
	}
	for _, c := range found {
		names = append(names, scalar(reference(c.name)))
	}
	return names
}

// book drafts a crosstabs stage, if the file labels the answers of some question.
func (d *draft) book() {
	const mostQuestions = 500
	if !slices.ContainsFunc(d.free, func(c column) bool { return c.closed() && c.Notes().Labels != nil }) {
		return
	}
	d.line("\n  book:\n    type: crosstabs\n    from: final")
	if banner := d.banner(); banner != nil {
		d.line("    banner: [%s]  # guessed: the groups across the page", strings.Join(banner, ", "))
		d.line("    letters: 0.05")
	}
	d.line("    rules: {when: n < 50, flag: small base}")
	d.line("    questions:  # `svypipe stages crosstabs` shows how to write nets, grids and multiple answers")
	listed := 0
	for _, c := range d.free {
		var entry string
		name := scalar(reference(c.name))
		switch {
		case c.closed():
			entry = "- " + name
		case c.measured() && c.wording() != "":
			entry = "- {mean: " + name + "}"
		case c.Notes().Labels != nil && c.Numbers() != nil && c.levels > 1:
			// Some values of an amount have labels, such as a 99 for a refusal, which would enter its mean.
			d.line("      # - {mean: %s}, once the input's `missing` lists any codes that are no amounts%s",
				name, c.wording())
			continue
		default:
			continue
		}
		listed++
		if listed > mostQuestions {
			entry = "# " + entry
		}
		d.line("      %s%s", entry, c.wording())
	}
}
