//go:build !linux

package work

// systemBudget returns nil, since macOS and Windows let their swap files grow.
func systemBudget() func() uint64 { return nil }
