//go:build linux || darwin

package bench

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// workspace holds the program and the surveys. It is deleted at the end, unless BENCH_DIR names it.
var workspace string

func TestMain(m *testing.M) {
	workspace = os.Getenv("BENCH_DIR")
	if workspace == "" {
		temporary, err := os.MkdirTemp("", "svypipe-bench-")
		if err != nil {
			panic(err)
		}
		defer os.RemoveAll(temporary)
		workspace = temporary
	}
	m.Run()
}

var buildProgram = sync.OnceValues(func() (string, error) {
	path, err := filepath.Abs(filepath.Join(workspace, "svypipe"))
	if err != nil {
		return "", err
	}
	if output, err := exec.Command("go", "build", "-o", path, "svypipe/cmd/svypipe").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	return path, nil
})

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// folderOf returns the folder of a survey, which it writes the first time.
func folderOf(b *testing.B, s Survey) string {
	dir := filepath.Join(workspace, fmt.Sprintf("%d+%d", s.Rows, s.Unused))
	if _, err := os.Stat(dir); err != nil {
		must(b, os.MkdirAll(dir+".partial", 0o777))
		must(b, s.Write(dir+".partial"))
		must(b, os.Rename(dir+".partial", dir))
	}
	return dir
}

// process is a command to measure. It runs in dir, and writes the folder out there.
type process struct {
	dir, out string
	args     []string
	// refusal is empty for a command that succeeds, and else has words of its error.
	refusal string
}

// A job is whatever has a spec for the folder that holds a survey.
type job interface{ Spec() string }

// run prepares `svypipe run` of a job on a survey.
func run(b *testing.B, s Survey, j job) process { return runOn(b, allCores, s, j) }

func runOn(b *testing.B, cores int, s Survey, j job) process {
	program, err := buildProgram()
	must(b, err)
	dir := folderOf(b, s)
	out, err := os.MkdirTemp(dir, "job")
	must(b, err)
	spec := out + ".yaml"
	b.Cleanup(func() { must(b, cmp.Or(os.RemoveAll(out), os.Remove(spec))) })
	must(b, os.WriteFile(spec, []byte(j.Spec()), 0o666))
	return process{dir: dir, out: out, args: []string{
		program, "run", filepath.Base(spec), "--out", filepath.Base(out),
		"--force", "--quiet", "--jobs", strconv.Itoa(cores),
	}}
}

// cost is a process's wall time in seconds, and its peak resident memory in MB of 2^20 bytes.
type cost struct{ seconds, megabytes float64 }

func (p process) measure(b *testing.B) cost {
	command := exec.CommandContext(b.Context(), p.args[0], p.args[1:]...)
	command.Dir = p.dir
	start := time.Now()
	output, err := command.CombinedOutput()
	if (err != nil) != (p.refusal != "") || !strings.Contains(string(output), p.refusal) {
		b.Fatalf("%v: %v\n%s", p.args, err, output)
	}
	usage := command.ProcessState.SysUsage().(*syscall.Rusage)
	c := cost{seconds: time.Since(start).Seconds(), megabytes: float64(usage.Maxrss) / 1024}
	if runtime.GOOS == "darwin" { // which counts bytes, and not kilobytes
		c.megabytes /= 1024
	}
	return c
}

// costs runs the processes by turns, once in each of the benchmark's iterations, and returns their medians.
// Taking turns lets a machine's slow minute fall on both sides of a comparison.
func costs(b *testing.B, processes ...process) []cost {
	seconds, megabytes := make([][]float64, len(processes)), make([][]float64, len(processes))
	for b.Loop() {
		for i, p := range processes {
			c := p.measure(b)
			seconds[i] = append(seconds[i], c.seconds)
			megabytes[i] = append(megabytes[i], c.megabytes)
		}
	}
	b.ReportMetric(0, "ns/op")
	medians := make([]cost, len(processes))
	for i := range medians {
		medians[i] = cost{median(seconds[i]), median(megabytes[i])}
	}
	return medians
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func (c cost) report(b *testing.B, prefix string) {
	b.ReportMetric(c.seconds, prefix+"s")
	b.ReportMetric(c.megabytes, prefix+"MB")
}

// compare reports what a process costs, and how many times the cost of a base that is.
func compare(b *testing.B, base, other process) {
	c := costs(b, base, other)
	c[0].report(b, "base-")
	c[1].report(b, "")
	b.ReportMetric(c[1].seconds/c[0].seconds, "x-time")
	b.ReportMetric(c[1].megabytes/c[0].megabytes, "x-memory")
}
