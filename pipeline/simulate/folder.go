package simulate

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"svypipe/arrowio"
	"svypipe/internal/oserr"
	"svypipe/internal/printed"
	"svypipe/pipeline/internal/build"
	"svypipe/pipeline/problem"
)

// The files that a simulation writes.
const (
	tableFile  = "simulation.csv"
	recordFile = "simulation.json"
)

// record is simulation.json. Its hash of the table shows that svypipe wrote both.
type record struct {
	Format      int    `json:"svypipe_simulation"`
	Version     string `json:"svypipe"`
	TableSHA256 string `json:"table_sha256"`
	Result
}

func hashOf(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }

// checkFolder returns an error unless each file is absent from dir, or is as a simulation wrote it.
func checkFolder(dir string) error {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return folderProblem("%s is not a folder; give another with --out", dir)
	}
	var previous record
	err := checkFile(filepath.Join(dir, recordFile), func(content []byte) bool {
		return json.Unmarshal(content, &previous) == nil && previous.Format == format
	})
	if err != nil {
		return err
	}
	asRecorded := func(content []byte) bool { return hashOf(content) == previous.TableSHA256 }
	return checkFile(filepath.Join(dir, tableFile), asRecorded)
}

func checkFile(path string, ours func(content []byte) bool) error {
	const largest = 1 << 28
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return unwritable(filepath.Dir(path), err)
	}
	if info.Mode().IsRegular() && info.Size() <= largest {
		if content, err := os.ReadFile(path); err == nil && ours(content) {
			return nil
		}
	}
	return folderProblem("%s is in the way: svypipe did not write it, or it was edited, "+
		"and it will not be overwritten; "+
		"move it away, or give another folder with --out", path)
}

func folderProblem(format string, args ...any) error {
	return problem.New(problem.Output, problem.Position{}, format, args...)
}

func unwritable(dir string, err error) error {
	return fmt.Errorf("cannot write to the folder %s: %w; give another with --out", dir, oserr.Cause(err))
}

// write puts the result's files in dir. Each is complete before either takes its place.
func (r *Result) write(ctx context.Context, dir string) error {
	var table bytes.Buffer
	options := arrowio.WriteOptions{Format: arrowio.CSV, Digits: printed.TableDigits}
	warnings, err := arrowio.Write(ctx, &table, r.Estimates, options)
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		r.Warnings = append(r.Warnings, problem.Warning(problem.Output, problem.Position{}, "%s", warning))
	}
	text, err := json.MarshalIndent(record{format, build.Version, hashOf(table.Bytes()), r.portable()}, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return unwritable(dir, err)
	}
	draft, err := os.MkdirTemp(dir, ".simulation-")
	if err != nil {
		return unwritable(dir, err)
	}
	defer os.RemoveAll(draft)
	err = errors.Join(
		os.WriteFile(filepath.Join(draft, recordFile), append(text, '\n'), 0o666),
		os.WriteFile(filepath.Join(draft, tableFile), table.Bytes(), 0o666),
	)
	if err != nil {
		return unwritable(dir, err)
	}
	if err := checkFolder(dir); err != nil {
		return err
	}
	// The old table goes first, so that no stop leaves a table beside a record that disowns it.
	if err := os.Remove(filepath.Join(dir, tableFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return unwritable(dir, err)
	}
	for _, name := range []string{recordFile, tableFile} {
		if err := os.Rename(filepath.Join(draft, name), filepath.Join(dir, name)); err != nil {
			return unwritable(dir, err)
		}
	}
	return nil
}

// portable returns the result with no folder in its problems' places, and without their private parts.
func (r *Result) portable() Result {
	bare := func(p problem.Problem) problem.Problem {
		if p.File != "" {
			p.File = filepath.Base(p.File)
		}
		return p.Public()
	}
	bareIncidents := func(list []Incident) []Incident {
		copied := make([]Incident, len(list))
		for i, incident := range list {
			copied[i] = Incident{bare(incident.Problem), incident.Samples, incident.First}
		}
		return copied
	}
	copied := *r
	copied.Failures = bareIncidents(r.Failures)
	copied.SampleWarnings = bareIncidents(r.SampleWarnings)
	copied.Warnings = problem.List{}
	for _, p := range r.Warnings {
		copied.Warnings = append(copied.Warnings, bare(p))
	}
	return copied
}

// probe makes sure that dir can be written, so that a long run does not fail at its end.
func probe(dir string) error {
	if err := checkFolder(dir); err != nil {
		return err
	}
	trial, err := os.MkdirTemp(nearestExisting(dir), ".simulation-")
	if err != nil {
		return unwritable(dir, err)
	}
	return os.Remove(trial)
}

// nearestExisting returns a folder, or else the lowest one above it that exists.
func nearestExisting(dir string) string {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir) {
		return nearestExisting(filepath.Dir(dir))
	}
	return dir
}
