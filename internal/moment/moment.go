// Package moment reads dates, times and durations from text, so that they compare by value.
//
// Whatever a file's format, such a column is text in the spellings of ISO 8601, as a constant in a spec is.
// A [Moment] is what one such text stands for: a point on the calendar, or a length of time. A time of day is the
// length since midnight. A point is what the clock showed, and may also know that clock's offset from UTC.
package moment

import (
	"cmp"
	"time"
)

// Precision says how much a text spelt out.
type Precision uint8

// A year, a month or a day stands for its first midnight. Time is a day with a time, and Length is no point at all.
const (
	Year Precision = iota + 1
	Month
	Day
	Time
	Length
)

// Moment is a date, a date with a time, or a length of time. The zero value is none of them.
type Moment struct {
	// seconds counts from 1970 on the moment's own clock, or is the length. nanoseconds adds to it.
	seconds     int64
	nanoseconds int32
	// offset is the seconds by which the clock is ahead of UTC, if it is Zoned.
	offset    int32
	Zoned     bool
	Precision Precision
}

// Valid reports whether m came from text that [Parse] could read.
func (m Moment) Valid() bool { return m.Precision != 0 }

// Comparable reports whether both are points on the calendar, or both are lengths.
func Comparable(a, b Moment) bool {
	return a.Valid() && b.Valid() && (a.Precision == Length) == (b.Precision == Length)
}

// Compare orders two comparable moments. If both know their offsets they are instants. Otherwise the clocks' own
// readings count, so that a date without a zone is that date where the other was recorded.
func Compare(a, b Moment) int {
	if a.Zoned && b.Zoned {
		a, b = a.InUTC(), b.InUTC()
	}
	if a.seconds != b.seconds {
		return cmp.Compare(a.seconds, b.seconds)
	}
	return cmp.Compare(a.nanoseconds, b.nanoseconds)
}

// Equal reports whether both are moments, and have one value.
func (m Moment) Equal(other Moment) bool { return Comparable(m, other) && Compare(m, other) == 0 }

// Milliseconds returns the clock's reading since 1970, or the length, without any finer digits.
func (m Moment) Milliseconds() int64 { return m.clock().UnixMilli() }

// InUTC returns the same instant on the clock of UTC.
func (m Moment) InUTC() Moment {
	m.seconds -= int64(m.offset)
	m.offset = 0
	return m
}

// Next returns the midnight that ends the year, month or day which m names. Any other moment is its own end.
func (m Moment) Next() Moment {
	switch m.Precision {
	case Year:
		return date(m.clock().AddDate(1, 0, 0), Day)
	case Month:
		return date(m.clock().AddDate(0, 1, 0), Day)
	case Day:
		return date(m.clock().AddDate(0, 0, 1), Day)
	}
	return m
}

// String writes the clock's reading, without its offset, in one spelling for each value.
func (m Moment) String() string {
	switch {
	case m.Precision == Length:
		return "length " + m.clock().Format(time.RFC3339Nano)
	case m.seconds%secondsADay == 0 && m.nanoseconds == 0:
		return m.clock().Format(time.DateOnly)
	}
	return m.clock().Format("2006-01-02T15:04:05.999999999")
}

func (m Moment) clock() time.Time { return time.Unix(m.seconds, int64(m.nanoseconds)).UTC() }

func date(midnight time.Time, precision Precision) Moment {
	return Moment{seconds: midnight.Unix(), Precision: precision}
}
