package moment

import (
	"strings"
	"testing"
)

func TestBreak(t *testing.T) {
	for periods, want := range map[string]string{
		"2024Q1 2024Q2 2024Q4":        "has nothing between 2024Q2 and 2024Q4",
		"2024-11 2025-01 2025-02":     "has nothing between 2024-11 and 2025-01",
		"2018 2019 2021 2022":         "has nothing between 2019 and 2021",
		"2024Q1 2024Q3 2024Q2 2024Q4": "has 2024Q3 before 2024Q2",

		"2024M11 2024M12 2025M01":                   "",
		"2018 2020 2022":                            "",
		"2023Q1 2024Q1 2025Q1":                      "",
		"2023Q2 2023Q3 2024Q2 2024Q3 2025Q2 2025Q3": "",
		"1 2 4":  "",
		"2024Q1": "",
	} {
		if got := Break(strings.Fields(periods)); got != want {
			t.Errorf("%s: got %q, want %q", periods, got, want)
		}
	}
}
