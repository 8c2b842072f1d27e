// Package build identifies the running program, so that a rerun keeps no result that another program made.
package build

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
)

// Version is svypipe's version.
const Version = "0.2.0"

// ID returns a hash that differs between any two programs that could compute differently.
//
// A program built from a clean commit is known by that commit and its build settings, wherever it
// was built. Any other is known by its content, so that a rebuilt one never keeps stale results.
// One that cannot read itself gets a random ID, and so keeps nothing.
var ID = sync.OnceValue(func() string {
	hash := sha256.New()
	if info, ok := debug.ReadBuildInfo(); ok && reproducible(info) {
		_, _ = io.WriteString(hash, info.String()) // a hash takes every write
	} else if writeContent(hash) != nil {
		return strings.ToLower(rand.Text())
	}
	return hex.EncodeToString(hash.Sum(nil)[:12])
})

// reproducible reports whether the build information fixes all the source: the main module is a clean
// commit or a published version, and no dependency is replaced or lacks a checksum.
func reproducible(info *debug.BuildInfo) bool {
	local := func(module *debug.Module) bool { return module.Replace != nil || module.Sum == "" }
	clean := slices.Contains(info.Settings, debug.BuildSetting{Key: "vcs.modified", Value: "false"})
	return (clean || info.Main.Sum != "") && !slices.ContainsFunc(info.Deps, local)
}

// writeContent writes the linker's hash of the executable, which spares hashing all of it at
// every start, or the whole file if it has none.
func writeContent(w io.Writer) error {
	path, err := os.Executable()
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	head := make([]byte, 32<<10)
	if _, err := io.ReadFull(file, head); err != nil {
		return err
	}
	if id := contentID(string(head)); id != "" {
		_, err = io.WriteString(w, id)
	} else {
		_, err = io.Copy(w, io.MultiReader(strings.NewReader(string(head)), file))
	}
	return err
}

// contentID finds the Go build ID near the start of an executable, and returns the last of its
// four parts, which is the hash of the content.
func contentID(head string) string {
	const (
		partLength = 20
		slashes    = 3
		idLength   = 4*partLength + slashes
	)
	for _, marker := range []string{"Go\x00\x00", "Go build ID: \""} { // ELF, and the other formats
		_, after, found := strings.Cut(head, marker)
		if found && len(after) >= idLength && strings.Count(after[:idLength], "/") == slashes {
			return after[idLength-partLength : idLength]
		}
	}
	return ""
}

// Commit returns the commit that the program was built from, or "" if that is unknown.
func Commit() (revision string, modified bool) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "", false
	}
	for _, setting := range info.Settings {
		switch setting.Key {
		case "vcs.revision":
			revision = setting.Value
		case "vcs.modified":
			modified = setting.Value == "true"
		}
	}
	return revision, modified
}
