//go:build !linux

package work

// preferHugePages does nothing, since only Linux takes such advice.
func preferHugePages() (prepare func(size uint64)) { return func(uint64) {} }
