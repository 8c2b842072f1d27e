package arrowio

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/raw"
	"svypipe/internal/words"
)

// choice applies the options to a file's column names. A reader calls [choice.choose] once it has found them.
type choice struct {
	options  Options
	plans    []raw.Plan
	names    []string
	warnings []words.Message
	// inRun holds the names that [Options.Runs] picks.
	inRun map[string]bool
}

func checkTypes(types map[string]string) error {
	known := []string{"number", "text", "category"}
	for _, column := range slices.Sorted(maps.Keys(types)) {
		if name := types[column]; !slices.Contains(known, name) {
			return fmt.Errorf("types gives column %s the type %s, which is not number, text or category%s",
				raw.Quote(column), raw.Quote(name), words.Suggest(name, known))
		}
	}
	return nil
}

func (c *choice) wants(name string) bool {
	return c.options.Want == nil || c.options.Want(name) || c.inRun[name]
}

// markRuns finds the columns of [Options.Runs].
func (c *choice) markRuns() {
	c.inRun = map[string]bool{}
	for _, run := range c.options.Runs {
		first, noFirst := c.find(run[0])
		last, noLast := c.find(run[1])
		switch {
		case noFirst != nil && noLast != nil:
			continue
		case noFirst != nil:
			first = 0
		case noLast != nil:
			last = len(c.names) - 1
		}
		for i := first; i <= last; i++ {
			c.inRun[c.names[i]] = true
		}
	}
}

func (c *choice) choose(names []string) ([]raw.Plan, error) {
	if err := raw.CheckColumns(int64(len(names))); err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return nil, errors.New("the file has no columns")
	}
	if err := c.name(names); err != nil {
		return nil, err
	}
	c.markRuns()
	common := trimAll(c.options.Missing)
	c.plans = make([]raw.Plan, len(names))
	for i, name := range c.names {
		named := c.wants(name)
		c.plans[i] = raw.Plan{
			Name: name, Wanted: named || c.options.All, Aside: !named,
			Missing: common, KeepDeclared: c.options.KeepDeclared,
		}
	}
	err := eachNamed(c, "types", c.options.Types, func(plan *raw.Plan, name string) {
		plan.Type = raw.AsText
		if name == "number" {
			plan.Type = raw.AsNumber
		}
	})
	if err != nil {
		return nil, err
	}
	err = eachNamed(c, "declared_missing", c.options.KeepDeclaredByColumn, func(plan *raw.Plan, keep bool) {
		plan.KeepDeclared = keep
	})
	if err != nil {
		return nil, err
	}
	return c.plans, eachNamed(c, "missing", c.options.MissingByColumn, func(plan *raw.Plan, codes []string) {
		plan.Missing = slices.Concat(common, trimAll(codes))
		plan.OwnMissing = true
		plan.NoMissing = len(codes) == 0
	})
}

func trimAll(texts []string) []string {
	trimmed := make([]string, len(texts))
	for i, text := range texts {
		trimmed[i] = composed(cells.Trim(text))
	}
	return trimmed
}

// name gives every column a name of its own. A repeated name belongs to none of its columns,
// so that a spec can never get the wrong one.
func (c *choice) name(names []string) error {
	places := map[string][]int{}
	c.names = trimAll(names)
	for i, name := range c.names {
		c.names[i] = strings.ToValidUTF8(name, "\ufffd")
		places[c.names[i]] = append(places[c.names[i]], i)
	}
	for i, name := range slices.Clone(c.names) {
		switch {
		case name == "":
			c.names[i] = "column " + strconv.Itoa(i+1)
		case len(places[name]) > 1:
			c.names[i] = fmt.Sprintf("%s (column %d)", name, i+1)
		default:
			continue
		}
		for places[c.names[i]] != nil {
			c.names[i] += "'"
		}
	}
	for _, name := range slices.Sorted(maps.Keys(places)) {
		if name == "" || len(places[name]) == 1 || !c.wants(name) {
			continue
		}
		var given []string
		asked := false
		for _, i := range places[name] {
			given = append(given, raw.Quote(c.names[i]))
			asked = asked || c.wants(c.names[i])
		}
		message := fmt.Sprintf("%d columns are named %s, so they are read as %s",
			len(given), raw.Quote(name), words.Few(given))
		if !asked {
			return errors.New(message + "; use one of those names, or rename a column")
		}
		c.warnings = append(c.warnings, words.Sprintf("%s", message))
	}
	return nil
}

// eachNamed applies a key that maps columns to settings.
func eachNamed[T any](c *choice, key string, settings map[string]T, apply func(*raw.Plan, T)) error {
	seen := map[int]string{}
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		i, err := c.find(name)
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		if other, twice := seen[i]; twice {
			return fmt.Errorf("%s: %s and %s are the same column; keep one", key, raw.Quote(other), raw.Quote(name))
		}
		seen[i] = name
		apply(&c.plans[i], settings[name])
	}
	return nil
}

// find looks for a name as it is spelt, and else in any letter case.
func (c *choice) find(name string) (int, error) {
	found := slices.Index(c.names, name)
	if found >= 0 {
		return found, nil
	}
	var alike []string
	for i, other := range c.names {
		if strings.EqualFold(name, other) {
			found = i
			alike = append(alike, raw.Quote(other))
		}
	}
	switch len(alike) {
	case 0:
		return 0, fmt.Errorf("unknown column %s%s", raw.Quote(name), words.Suggest(name, c.names))
	case 1:
		return found, nil
	}
	return 0, fmt.Errorf("column %s could be any of %s; spell it as the file does", raw.Quote(name), words.Few(alike))
}
