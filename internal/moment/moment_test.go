package moment_test

import (
	"cmp"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"svypipe/internal/moment"
)

// Each line is one value in several spellings, and the lines of a list increase.
func TestSpellingsCompareByValue(t *testing.T) {
	for _, lines := range [][]string{
		{
			"1969-12-31T23:59:59.9|1969-12-31 23:59:59,900",
			"2024|2024-01|2024-01-01|20240101|2024-01-01T00:00:00|2023-12-31T24:00|2024-01-01T00:00+11:00",
			"2024-01-01T09:30|2024-01-01 9:30:00|20240101T0930|2024-01-01 09:30:00.000",
			"2024-01-01T12|20240101T120000|2024-01-01 12:00:00",
			"2024-01-01T12:00:00.000000001",
			"2024-02-29",
		},
		{
			"2024-04-07T02:45:00+11:00|2024-04-06T15:45Z|2024-04-06 15:45:00 UTC|2024-04-06T12:15-0330",
			"2024-04-07T02:15:00+10:00|2024-04-06 16:15:00+00", // the clocks went back
		},
		{
			"-01:00:00|-PT1H",
			"-00:00:01.5|-PT1.5S",
			"0:00|00:00:00|PT0S",
			"9:30|09:30:00|PT9H30M|PT570M",
			"48:00:00|P2D|P1DT24H",
			"168:00:00|P1W",
			"1000:00",
		},
	} {
		place := map[string]int{}
		for i, line := range lines {
			for _, text := range strings.Split(line, "|") {
				place[text] = i
			}
		}
		for a := range place {
			for b := range place {
				x, y := moment.ParseDate(a), moment.ParseDate(b)
				if !moment.Comparable(x, y) || moment.Compare(x, y) != cmp.Compare(place[a], place[b]) {
					t.Errorf("%s against %s gives %d, as %v and %v", a, b, moment.Compare(x, y), x, y)
				}
			}
		}
	}
}

func TestOtherTextIsNoMoment(t *testing.T) {
	const texts = "|12|2024|20240331|2023-02-29|2024-00-10|2024-13|2024-3-1|31/03/2024|2024-03-31T|2024-03-31T25:00|" +
		"2024-03-31 noon|2024-03-31T10:00+|9:5|9:60|9:30 PM|9:|:30|-|P|PT|P1|P1M|PD|P1DT|PT1|North|99999999999999:00"
	for _, text := range strings.Split(texts, "|") {
		if m := moment.Parse(text); m.Valid() {
			t.Errorf("%q is read as %v", text, m)
		}
	}
}

func TestInstantsAgreeWithPackageTime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() time.Time {
		zone := time.FixedZone("", 900*(random.IntN(97)-48))
		return time.Unix(random.Int64N(200_000)-100_000, random.Int64N(1e9)).In(zone)
	}
	for range 1000 {
		a, b := draw(), draw()
		got := moment.Compare(moment.Parse(a.Format(time.RFC3339Nano)), moment.Parse(b.Format(time.RFC3339Nano)))
		if got != a.Compare(b) {
			t.Fatalf("%v against %v gives %d", a, b, got)
		}
	}
}

// FuzzParse also holds that a point's own spelling has the value that its clock showed.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"2024-03", "2024-03-31 12:00:00.5+11:00", "20240331T120000Z", "-120:00:01.5", "P1W2DT1H",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		m := moment.Parse(text)
		if m.Valid() && !m.Equal(moment.ParseDate(text)) {
			t.Fatalf("as a date, %q is %v and not %v", text, moment.ParseDate(text), m)
		}
		pastTheCalendar := strings.HasPrefix(m.String(), "10000") // 24:00 on its last day
		if m.Valid() && m.Precision != moment.Length && !pastTheCalendar && !m.Equal(moment.Parse(m.String())) {
			t.Fatalf("%q is written as %v, which is another moment", text, m)
		}
	})
}
