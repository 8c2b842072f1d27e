package moment

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
)

// periodName matches 2024, 2024Q1, 2024-Q1, 2024M01 and 2024-01.
var periodName = regexp.MustCompile(`^((?:19|20)\d\d)(?:[- ]?Q([1-4])|(?:[- ]?M|-)(0?[1-9]|1[0-2]))?$`)

// Break says where a series of years, quarters or months leaves one out or goes backwards, as in
// "has nothing between 2024Q2 and 2024Q4". It returns "" if the series is regular, or has other names.
func Break(periods []string) string {
	var months, steps []int
	for i, period := range periods {
		month, ok := monthsOf(period)
		if !ok {
			return ""
		}
		months = append(months, month)
		if i > 0 {
			steps = append(steps, month-months[i-1])
		}
	}
	if len(steps) == 0 {
		return ""
	}
	shortest := slices.Min(steps)
	for i, step := range steps {
		switch {
		case step < 0:
			return fmt.Sprintf("has %s before %s", periods[i], periods[i+1])
		case shortest > 0 && step > shortest && !comesEachYear(months, steps, i):
			return fmt.Sprintf("has nothing between %s and %s", periods[i], periods[i+1])
		}
	}
	return ""
}

// comesEachYear reports whether step i follows its season in every year, and in more than one, as a survey's
// pause over the winter does.
func comesEachYear(months, steps []int, i int) bool {
	years := 0
	for j, step := range steps {
		if (months[j]-months[i])%12 != 0 {
			continue
		}
		if step != steps[i] {
			return false
		}
		years++
	}
	return years > 1
}

// monthsOf counts the months from the year 0 to the start of a year, or to the end of a quarter or month.
func monthsOf(period string) (months int, ok bool) {
	parts := periodName.FindStringSubmatch(period)
	if parts == nil {
		return 0, false
	}
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // a part that did not match is 0
		return n
	}
	return 12*number(parts[1]) + 3*number(parts[2]) + number(parts[3]), true
}
