package report

import (
	"errors"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/stage"
)

var (
	dotPlace  = regexp.MustCompile(`<circle class="\w+" cx="(\d+)"`)
	edgeStart = regexp.MustCompile(`<path class="(edge|edge dashed)" d="M(\d+) `)
)

// A reader follows each edge up its lane to the nearest dot. That has to be the parent, in any graph.
func TestEdgesLeadToParents(t *testing.T) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		m := &audit.Manifest{Inputs: []audit.Input{{Name: "0"}, {Name: "1"}}}
		for i := range rapid.IntRange(1, 9).Draw(t, "stages") {
			s := audit.Stage{Name: strconv.Itoa(i + 2)}
			parents := rapid.SliceOfNDistinct(rapid.IntRange(0, i+1), 1, 3, rapid.ID).Draw(t, "parents")
			for _, parent := range parents {
				s.Parents = append(s.Parents, strconv.Itoa(parent))
			}
			m.Stages = append(m.Stages, s)
		}
		nodes := arrange(m)
		rows, _ := rails(nodes, func(*node) string { return "other" })
		nearest, drawn := map[string]string{}, 0
		for i, n := range nodes {
			var solid, dashed []string
			for _, edge := range edgeStart.FindAllStringSubmatch(rows[i], -1) {
				if edge[1] == "edge" {
					solid = append(solid, nearest[edge[2]])
				} else {
					dashed = append(dashed, nearest[edge[2]])
				}
			}
			if n.stage != nil {
				slices.Sort(dashed)
				others := slices.Sorted(slices.Values(n.parents[1:]))
				if !slices.Equal(solid, n.parents[:1]) || !slices.Equal(dashed, others) {
					t.Fatalf("%s reads %v, and its edges lead to %v and %v", n.name, n.parents, solid, dashed)
				}
				drawn++
			}
			nearest[dotPlace.FindStringSubmatch(rows[i])[1]] = n.name
		}
		if drawn != len(m.Stages) {
			t.Fatalf("%d of %d stages are drawn", drawn, len(m.Stages))
		}
	})
}

func TestAxis(t *testing.T) {
	if got := (axis{10, 30}).place(15); got != `"25.0%"` {
		t.Errorf("a quarter of the way is at %s", got)
	}
	for a, want := range map[axis]string{
		{-0.05, 0.33}:  "0 0.1 0.2 0.3",
		{247e6, 306e6}: "260M 280M 300M",
		{4300, 158000}: "50k 100k 150k",
		{595, 689}:     "600 650",
	} {
		var labels []string
		for _, tick := range a.ticks(4) {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("%v has the ticks %s, want %s", a, got, want)
		}
	}
}

func TestLongListsKeepWhatMatters(t *testing.T) {
	var targets []stage.Target
	var classes []stage.Class
	for i := range 5000 {
		targets = append(targets, stage.Target{Level: fmt.Sprint("level", i), Target: 11, Before: 10, After: 11})
		classes = append(classes, stage.Class{Name: fmt.Sprint("level", i), WeightedRate: 0.8, Factor: 1.25})
	}
	targets[4000].Gap = 0.01
	targets[4500].Before = 55
	classes[4000].WeightedRate = 0.1
	classes[4500].WeightedRate = 0.2
	for _, b := range []block{targetBlock(targets), classBlock(classes)} {
		grid := string(b.Grid)
		hasWorst := strings.Contains(grid, "level4000") && strings.Contains(grid, "level4500")
		hasNote := strings.Contains(strings.Join(b.Notes, " "), "Of 5,000 rows")
		if strings.Count(grid, "<tr") != mostRows+1 || !hasWorst || !hasNote {
			t.Errorf("%s lacks its worst rows, or its note: %v", b.Title, b.Notes)
		}
	}
	if notes := targetBlock(targets).Notes; !strings.Contains(notes[0], "not met exactly: 1 of 5000") {
		t.Errorf("the notes are %v", notes)
	}
}

func TestAnAxisHasTwoTicksAtLeast(t *testing.T) {
	for low := -60.0; low < 60; low += 1.7 {
		for length := 1.0; length < 100; length *= 1.1 {
			for most := 3; most <= 4; most++ {
				if ticks := (axis{low, low + length}).ticks(most); len(ticks) < 2 || len(ticks) > most {
					t.Fatalf("from %v over %v, the ticks are %v, for at most %d", low, length, ticks, most)
				}
			}
		}
	}
}

func TestAListingRoundsFiguresAndNotNames(t *testing.T) {
	plain := func(columns []string, rows ...[]string) string {
		grid := string(listingBlock(stage.Listing{Columns: columns, Rows: rows}).Grid)
		return strings.Join(strings.Fields(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(grid, " ")), " ")
	}
	got := plain([]string{"class", "unused", "factor", "response rate"},
		[]string{"a", "", "1.266877", "0.2474"}, []string{"a", "", "12345", "1"})
	if want := "class factor response rate a 1.267 24.7% 12345 100.0%"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := plain([]string{"level", "with"}, []string{"10.125", "10.375"}); got != "level with 10.125 10.375" {
		t.Errorf("the levels became %q", got)
	}
}
