package live

import "slices"

// heapMark is the step by which a linear form that smooths over tied values can be found on a tape.
type heapMark struct {
	Alias
	subject string
}

// MarkHeaped returns a linear form unchanged, but marked as one that smooths over heaps in the values of subject.
// The stage that makes a threshold does not know the variance method, and so cannot tell whether that matters.
func MarkHeaped(stage, subject string, linear *Var) *Var {
	return Apply(stage, heapMark{subject: subject}, len(linear.values), linear)
}

// Heaped lists the subjects that [MarkHeaped] was given for the tape's linear forms, once each.
func (t *Tape) Heaped() (subjects []string) {
	for mark := range Find[heapMark](t.Linear()) {
		if !slices.Contains(subjects, mark.subject) {
			subjects = append(subjects, mark.subject)
		}
	}
	return subjects
}
