package spec_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// including loads a spec that includes one file so many times.
func including(t *testing.T, text string, times int) (loaded bool, problems string) {
	path := filepath.Join(t.TempDir(), "part.yaml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	list := strings.Repeat("  - '"+filepath.ToSlash(path)+"'\n", times)
	s, problems := load(t, "params: {n: 3}\ninclude:\n"+list+head+"\n  a: {type: probe, from: sample}", nil)
	return s != nil, problems
}

func TestTheLimitsOfASpecCoverWhatItIncludes(t *testing.T) {
	large := "svypipe: 1\nparams: {a: &a " + strings.Repeat("x", 1<<19) + ", b: *a, c: *a, d: *a, e: *a}"
	for times, words := range map[int]string{4: "with this file, the spec passes the limit", 21: "over 20 files"} {
		if _, problems := including(t, large, times); !strings.Contains(problems, words) {
			t.Errorf("%d files give %.300q, want %q", times, problems, words)
		}
	}
}

func FuzzInclude(f *testing.F) {
	f.Add("svypipe: 1\nseed: 2\nparams: {n: 1, m: 2}\ninputs: {b: b.csv}\n" +
		"stages: {c: {type: probe, from: b, count: '${m}'}}")
	f.Add("svypipe: 1\ninclude: [part.yaml]\nstages: {a: *a}")
	f.Fuzz(func(t *testing.T, text string) {
		// A panic gives a problem with another code, which load reports.
		if loaded, problems := including(t, text, 1); !loaded && problems == "" {
			t.Error("there is neither a spec nor a problem")
		}
	})
}
