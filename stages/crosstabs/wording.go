package crosstabs

import (
	"regexp"
	"slices"
	"strings"
)

// This file finds a question's wording in the labels of its columns.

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

// stemEnd ends a question within a label that goes on to name one of its items.
var stemEnd = regexp.MustCompile(`([?:]?\s+[-–—]|[?:])\s+`)

// sharedStem returns what the labels of a grid's items or of some ticks repeat before each one's own words, as
// "Where do you get news? - TV" and "Where do you get news? - Radio" do. It returns "" if they share no such phrase.
func sharedStem(labels []string) (stem string) {
	if len(labels) < 2 {
		return ""
	}
	for _, end := range stemEnd.FindAllStringIndex(labels[0], -1) {
		longer := labels[0][:end[1]]
		lacks := func(label string) bool { return !strings.HasPrefix(label, longer) || label == longer }
		if !slices.ContainsFunc(labels, lacks) {
			stem = longer
		}
	}
	return stem
}

// asQuestion takes from a stem the marks that joined it to an item.
func asQuestion(stem string) string { return strings.TrimRight(stem, " -–—:") }

// shareStem moves what all items of a grid repeat from their wording to the grid's.
func shareStem(items []*question) {
	var titles []string
	for _, q := range items {
		titles = append(titles, q.title)
	}
	stem := sharedStem(titles)
	for _, q := range items {
		q.stem, q.title = stem, strings.TrimPrefix(q.title, stem)
	}
}
