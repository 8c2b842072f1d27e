package stage

import (
	"fmt"
	"strings"

	"svypipe/pipeline/problem"
)

// columnList is the names of an input's or a stage's columns.
type columnList struct {
	owner  string
	count  int
	nameAt func(place int) string
	// unread serves only to suggest another name.
	unread []string
}

// find returns the place of a name. Case matters only where it tells two columns apart.
func (l columnList) find(name string) (int, error) {
	var alike []int
	for i := range l.count {
		candidate := l.nameAt(i)
		if candidate == name {
			return i, nil
		}
		if strings.EqualFold(candidate, name) {
			alike = append(alike, i)
		}
	}
	switch len(alike) {
	case 0:
		return 0, unknownColumnError{name: name, among: l}
	case 1:
		return alike[0], nil
	}
	return 0, fmt.Errorf("%q could be column %q or %q of %s; spell it as the data does",
		name, l.nameAt(alike[0]), l.nameAt(alike[1]), l.owner)
}

// unknownColumnError puts off its message until that is read. Most callers only ask whether a column exists,
// and a spelling hint takes an edit distance to every name.
type unknownColumnError struct {
	name  string
	among columnList
}

func (e unknownColumnError) Error() string { return e.Unwrap().Error() }

func (e unknownColumnError) Unwrap() error {
	all := make([]string, e.among.count)
	for i := range all {
		all[i] = e.among.nameAt(i)
	}
	all = append(all, e.among.unread...)
	hint := problem.Suggest(e.name, all)
	if hint == "" {
		hint = "; its columns are " + problem.Few(all)
	}
	return problem.New(problem.UnknownColumn, problem.Position{},
		"unknown column %q in %s%s", e.name, e.among.owner, hint)
}
