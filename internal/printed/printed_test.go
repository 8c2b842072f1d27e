package printed

import "testing"

func TestRoundingGoesByTheDecimalText(t *testing.T) {
	for _, test := range []struct {
		v, unit float64
		digits  int
		want    string
	}{
		{1.005, 1, 2, "1.01"},
		{1005, 1000, 2, "1.01"},
		{0.285, 0.01, 0, "29"},
		{2.4999999999999996, 1, 0, "3"}, // the file has 2.5
		{2.49999999999, 1, 0, "2"},
		{-2500, 1000, 0, "-3"},
		{-400, 1000, 0, "0"},
		{-0.004, 1, 2, "0.00"},
		{-0.005, 1, 2, "-0.01"},
		{4.5, 1, 3, "4.500"},
		{999.95, 1, 1, "1000.0"},
		{1150, 1, -2, "1200"},
		{-49, 1, -2, "0"},
		{-50, 1, -2, "-100"},
		{10, 3, 2, "3.33"},
		{0.35, 0.1, 0, "4"},
		{123456789012345, 1, 0, "123456789012345"},
		{123456789012345.5, 1, 0, "123456789012000"},
		{1.5e20, 1e6, 0, "150000000000000"},
		{2.5e-9, 1, 9, "0.000000003"},
	} {
		if got := NewRounding(test.unit, test.digits).Text(test.v); got != test.want {
			t.Errorf("%v in units of %v to %d digits is %s, want %s", test.v, test.unit, test.digits, got, test.want)
		}
	}
}

func TestSplit(t *testing.T) {
	for cell, want := range map[string][2]string{
		"-13.50*": {"-13.50", "*"}, "13..": {"13", ".."}, "..": {"", ".."}, "-": {"", "-"}, "7E": {"7", "E"}, "": {},
	} {
		if figure, symbols := Split(cell); [2]string{figure, symbols} != want {
			t.Errorf("%q is split into %q and %q", cell, figure, symbols)
		}
	}
}

func TestHarmless(t *testing.T) {
	for cell, want := range map[string]bool{
		"-": true, "--": true, "-13*": true, "-1.5E": true, "-13(u)": true, "-13[c]": true,
		"=": false, "@x": false, "-x": false, "-1+A1": false, "-1+NOW()": false, "-1+a|b!c": false,
	} {
		if Harmless(cell) != want {
			t.Errorf("Harmless(%q) is %v", cell, !want)
		}
	}
}
