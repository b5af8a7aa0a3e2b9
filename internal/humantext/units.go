package humantext

import (
	"fmt"
	"time"
)

// Day is 24 hours.
const Day = 24 * time.Hour

// Bytes returns a size such as "512 B" or "1.5 GiB".
func Bytes[N int64 | uint64](n N) string {
	if n < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	value, unit := float64(n)/1024, 0
	for ; value >= 1024; unit++ {
		value /= 1024
	}
	return fmt.Sprintf("%.1f %ciB", value, "KMGTPE"[unit])
}

// Duration returns the length of d in its largest fitting unit, such as "3 hours".
func Duration(d time.Duration) string {
	d = d.Abs()
	in := func(unit time.Duration, name string) string { return Count(int(d.Round(unit)/unit), name) }
	switch {
	case d >= 2*365*Day:
		return in(365*Day, "year")
	case d >= 2*Day:
		return in(Day, "day")
	case d >= 2*time.Hour || d == time.Hour:
		return in(time.Hour, "hour")
	case d >= 2*time.Minute || d == time.Minute:
		return in(time.Minute, "minute")
	case d >= time.Second:
		return in(time.Second, "second")
	}
	return d.Round(time.Millisecond).String()
}

// Time returns t in the local time zone, to the second.
func Time(t time.Time) string { return t.Local().Format(time.DateTime) }
