package audit

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"svypipe/arrowio"
	"svypipe/internal/oserr"
	"svypipe/internal/printed"
	"svypipe/internal/work"
	"svypipe/pipeline/stage"
)

// ignored is the content of the folder's .gitignore.
const ignored = `# These files have one row for each unit. The rest of the folder can be published.
/stages/*/*.parquet
/exports/
`

// Draft is an output folder that is being written. Its methods may be called from any goroutine.
type Draft struct {
	dir string
	// skip, which may be nil, names files that need not be written. They are listed without a hash.
	skip func(File) bool
	// A durable draft flushes each file to the disk in the background.
	durable  bool
	flushing sync.WaitGroup
	writers  chan struct{}
	flushers chan struct{}

	lock      sync.Mutex
	owners    map[string]string // the stage behind each path, in lower case
	discarded bool
	unflushed error
}

func newDraft(dir string, durable bool) *Draft {
	const flushers = 16
	return &Draft{dir: dir, durable: durable, owners: map[string]string{},
		writers: make(chan struct{}, work.Workers()), flushers: make(chan struct{}, flushers)}
}

// Folder lets the files that are written so far be read under a manifest.
func (d *Draft) Folder(m *Manifest) *Folder { return &Folder{Dir: d.dir, Manifest: m} }

// content is a file with the function that writes it and returns any warnings.
type content struct {
	File
	write func(w io.Writer) ([]string, error)
}

// WriteStage writes a stage's files, several at once, and adds them and their warnings to its entry.
func (d *Draft) WriteStage(ctx context.Context, entry *Stage, out *stage.Output) error {
	contents := d.contents(ctx, entry, out)
	entry.Weights = weightsOf(out.Diagnostics.Weights)
	warnings := make([][]string, len(contents))
	err := work.Each(ctx, len(contents), func(_, i int) (err error) {
		d.writers <- struct{}{}
		defer func() { <-d.writers }()
		contents[i].File, err = d.write(entry.Name, contents[i].File, func(w io.Writer) (err error) {
			warnings[i], err = contents[i].write(w)
			return err
		})
		contents[i].write = nil // and with it the rows
		return err
	})
	for i, c := range contents {
		for _, warning := range warnings[i] {
			c.Warnings = append(c.Warnings, c.Path+": "+warning)
		}
		entry.Files = append(entry.Files, c.File)
		entry.Warnings = append(entry.Warnings, c.Warnings...)
	}
	return err
}

func (d *Draft) contents(ctx context.Context, entry *Stage, out *stage.Output) []content {
	own := "stages/" + entry.Name + "/"
	diagnostics := Diagnostics{Stage: entry.Name, Type: entry.Type, Diagnostics: out.Diagnostics}
	if out.Data.Frame != nil {
		diagnostics.Rows = out.Data.Frame.Rows()
	}
	diagnostics.OnResult = out.Data.Results != nil
	contents := []content{{
		File:  File{Path: own + "diagnostics.json", Kind: KindDiagnostics},
		write: func(w io.Writer) ([]string, error) { return nil, writeJSON(w, diagnostics) },
	}}
	add := func(file File, frame *arrowio.Frame, options arrowio.WriteOptions) {
		write := func(w io.Writer) ([]string, error) { return arrowio.Write(ctx, w, frame, options) }
		contents = append(contents, content{file, write})
	}
	parquet := arrowio.WriteOptions{Format: arrowio.Parquet}
	if out.WeightIn != nil {
		add(File{Path: own + "weights.parquet", Kind: KindWeights}, out.Weights().Frame, parquet)
	}
	for _, record := range out.Records {
		add(File{Path: own + record.Name + ".parquet", Kind: KindRecord}, record.Frame, parquet)
	}
	for _, table := range out.Tables {
		add(tableFile(entry.Name, table), table.Frame,
			arrowio.WriteOptions{Format: arrowio.CSV, Digits: printed.TableDigits, Printed: printedColumns(table)})
	}
	for _, export := range out.Exports {
		add(File{Path: "exports/" + entry.Name + export.Suffix + "." + string(export.Format), Kind: KindExport},
			export.Frame, arrowio.WriteOptions{Format: export.Format, Generated: export.Generated, TempDir: d.dir})
	}
	return contents
}

func writeJSON(w io.Writer, value any) error {
	text, err := marshal(value)
	if err == nil {
		_, err = w.Write(text)
	}
	return err
}

// WriteSummary writes [ReportFile] or [WorkbookFile], and adds it to the manifest.
func (d *Draft) WriteSummary(m *Manifest, name string, write func(w io.Writer) error) error {
	file, err := d.write("", File{Path: name, Kind: KindSummary, DrawnFrom: m.tablesHash()}, write)
	m.Files = append(m.Files, file)
	return err
}

// write writes a file of a stage, and returns it with its hash.
func (d *Draft) write(owner string, file File, write func(w io.Writer) error) (File, error) {
	if d.skip != nil && d.skip(file) {
		return file, nil
	}
	var created *os.File
	err := d.claim(owner, file, func(path string) (err error) {
		created, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		return err
	})
	if err != nil {
		return file, err
	}
	hash := sha256.New()
	if err := write(io.MultiWriter(created, hash)); err != nil {
		created.Close()
		return file, cannotWrite(file, err)
	}
	file.SHA256 = hex.EncodeToString(hash.Sum(nil))
	d.flush(file, created)
	return file, nil
}

// cannotWrite explains a failure of the file system, and passes any other error on.
func cannotWrite(file File, err error) error {
	if inner := oserr.Cause(err); inner != err { //nolint:errorlint // Cause returns its argument or a part of it
		return errorf("cannot write %s: %w; "+
			"check the free space and your rights where the output folder is", file.Path, inner)
	}
	return err
}

// claim reserves a file's path for a stage, and calls create with it.
func (d *Draft) claim(owner string, file File, create func(path string) error) error {
	if !wellPlaced(file) && file.Path != ManifestFile {
		return errorf("its plugin asks for the file %q, which is not a place in the output folder", file.Path)
	}
	d.lock.Lock()
	defer d.lock.Unlock()
	if d.discarded {
		return context.Canceled
	}
	if other, taken := d.owners[strings.ToLower(file.Path)]; taken {
		return errorf("stages %s and %s would both write %s; rename one of them",
			min(owner, other), max(owner, other), file.Path)
	}
	d.owners[strings.ToLower(file.Path)] = owner
	err := os.MkdirAll(filepath.Join(d.dir, path.Dir(file.Path)), 0o777)
	if err == nil {
		err = create(filepath.Join(d.dir, file.Path))
	}
	return cannotWrite(file, err)
}

// flush closes a file in the background, once it is on the disk.
func (d *Draft) flush(file File, opened *os.File) {
	d.flushers <- struct{}{}
	d.flushing.Go(func() {
		defer func() { <-d.flushers }()
		var err error
		if d.durable {
			err = flushFile(opened)
		}
		err = errors.Join(err, opened.Close())
		if err != nil {
			d.lock.Lock()
			defer d.lock.Unlock()
			d.unflushed = cannotWrite(file, err)
		}
	})
}

// Keep takes a stage's files over from an earlier folder, in which they have to be intact.
func (d *Draft) Keep(earlier *Folder, entry *Stage) error {
	for _, file := range entry.Files {
		err := d.claim(entry.Name, file, func(path string) error {
			if os.Link(earlier.path(file), path) == nil {
				return nil
			}
			return copyFile(earlier, file, path) // on a file system without links
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func copyFile(from *Folder, file File, path string) error {
	source, err := from.open(file)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, flushFile(target), target.Close())
}

// put writes a file that belongs to no stage, and returns it with its hash.
func (d *Draft) put(file File, text []byte) (File, error) {
	return d.write("", file, func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
}

// seal writes the text of the manifest, and waits until all files are on the disk.
func (d *Draft) seal(m *Manifest, text []byte) error {
	_, err := d.put(File{Path: ManifestFile}, text)
	dirs := map[string]bool{}
	for _, file := range m.AllFiles() {
		for dir := path.Dir(file.Path); !dirs[dir]; dir = path.Dir(dir) {
			dirs[dir] = true
			d.flushers <- struct{}{}
			d.flushing.Go(func() {
				syncDir(filepath.Join(d.dir, dir))
				<-d.flushers
			})
		}
	}
	d.flushing.Wait()
	return errors.Join(err, d.unflushed)
}

// flushFile waits until a file is on the disk, on the file systems that can tell.
func flushFile(file *os.File) error {
	if err := file.Sync(); !unsupported(err) {
		return err
	}
	return nil
}

// syncDir flushes a folder's list of names, on the systems that can.
func syncDir(dir string) {
	if opened, err := os.Open(dir); err == nil {
		_ = opened.Sync()
		opened.Close()
	}
}

// Discard deletes the draft. A stage that is still being written can add nothing to it afterwards.
func (d *Draft) Discard() {
	d.lock.Lock()
	d.discarded = true
	d.lock.Unlock()
	_ = os.RemoveAll(d.dir) // the next run deletes what is left
}
