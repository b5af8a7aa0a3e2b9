package humantext

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const momentExamples = "give a time such as 2026-12-20, '2026-12-20 14:00', 14:00, yesterday, 2h or '2 hours ago'"

var (
	// A day, a time of day and a zone, in lower case. Each may be missing.
	calendarSyntax = regexp.MustCompile(`^(today|yesterday|\d{4}-\d\d?-\d\d?)?(?:(?:^|t| at | )(\d\d?(?::\d\d(?::\d\d(?:[.,]\d+)?)?)?) ?(am|pm)?)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$`)
	// One amount at the start of a length of time, with what joins it to the next.
	amountSyntax = regexp.MustCompile(`^(\d+(?:\.\d+)? ?|an? )([a-z]+),? ?(?:and )?`)
	// A date that some countries read with the day first and others with the month.
	regionalSyntax = regexp.MustCompile(`^\d\d?(?:/\d\d?(?:/\d+)?|[.-]\d\d?[.-]\d*)(?: |$)`)
)

// ParseMoment reads a time that a person typed: RFC 3339, a day, a time of day or both
// ("2026-12-20", "yesterday 14:00", "2pm"), a length of time before now ("90m",
// "2 hours ago"), or "now". A time with no zone is in the location of now, a time of day
// alone is today's, and a day alone is its first moment. In a length of time a day has
// 24 hours, a month 30 days and a year 365.
//
// It refuses what could mean two moments or none. The result may lie in the future.
func ParseMoment(text string, now time.Time) (time.Time, error) {
	moment, err := parseMoment(strings.ToLower(strings.Join(strings.Fields(text), " ")), now)
	if err != nil {
		return time.Time{}, fmt.Errorf("%s %w", Quote(text), err)
	}
	return moment, nil
}

// parseMoment returns errors that go on from the text as their subject.
func parseMoment(text string, now time.Time) (time.Time, error) {
	if text == "now" {
		return now, nil
	}
	if length, ok := parseLength(strings.TrimSuffix(text, " ago")); ok {
		if length >= math.MaxInt64 {
			return time.Time{}, errors.New("is too long ago; give a date such as 2026-12-20")
		}
		return now.Add(-time.Duration(length)), nil
	}
	if regionalSyntax.MatchString(text) {
		return time.Time{}, errors.New("is ambiguous, since the day or the month could come first; write year-month-day, such as 2026-12-20")
	}
	if parts := calendarSyntax.FindStringSubmatch(text); parts != nil {
		day, clock, half, zone := parts[1], parts[2], parts[3], parts[4]
		if strings.Contains(clock, ":") || half != "" || day != "" && clock == "" {
			return parseCalendar(day, clock, half, zone, now)
		}
	}
	return time.Time{}, errors.New("is not a time; " + momentExamples)
}

// parseLength returns the nanoseconds in text such as "1h30m" or "a day and 2 hours".
func parseLength(text string) (nanoseconds float64, ok bool) {
	for text != "" {
		parts := amountSyntax.FindStringSubmatch(text)
		if parts == nil || unitNamed(parts[2]) == 0 {
			return 0, false
		}
		amount := 1.0
		if parts[1][0] != 'a' {
			amount, _ = strconv.ParseFloat(strings.TrimSpace(parts[1]), 64) // too many digits give infinity
		}
		nanoseconds += math.Round(amount * float64(unitNamed(parts[2])))
		text, ok = text[len(parts[0]):], true
	}
	return nanoseconds, ok
}

// unitNamed returns 0 for a word that is no unit of time.
func unitNamed(word string) time.Duration {
	switch word {
	case "ms":
		return time.Millisecond
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour
	case "d", "day", "days":
		return Day
	case "w", "week", "weeks":
		return 7 * Day
	case "month", "months":
		return 30 * Day
	case "y", "year", "years":
		return 365 * Day
	}
	return 0
}

func parseCalendar(day, clock, half, zone string, now time.Time) (time.Time, error) {
	location, err := parseZone(zone, now.Location())
	if err != nil {
		return time.Time{}, err
	}
	midnight, err := parseDay(day, now.In(location))
	if err != nil {
		return time.Time{}, err
	}
	if clock == "" {
		if moments := momentsShowing(midnight, location); len(moments) > 0 {
			return moments[0], nil
		}
		return clockChangeNear(midnight, location), nil
	}
	sinceMidnight, err := parseClock(clock, half)
	if err != nil {
		return time.Time{}, err
	}
	reading := midnight.Add(sinceMidnight)
	switch moments := momentsShowing(reading, location); len(moments) {
	case 0:
		return time.Time{}, fmt.Errorf("does not exist here, since the clocks were put forward over it; the next time that does is %s",
			clockChangeNear(reading, location).Format(time.RFC3339))
	case 1:
		return moments[0], nil
	default:
		return time.Time{}, fmt.Errorf("is ambiguous, since the clocks were put back and showed it twice; write %s for the first or %s for the second",
			moments[0].Format(time.RFC3339Nano), moments[1].Format(time.RFC3339Nano))
	}
}

func parseZone(zone string, local *time.Location) (*time.Location, error) {
	switch zone {
	case "":
		return local, nil
	case "z", "utc", "gmt":
		return time.UTC, nil
	}
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if parsed, err := time.Parse(layout, zone); err == nil {
			_, offset := parsed.Zone()
			return time.FixedZone("", offset), nil
		}
	}
	return nil, errors.New("has an offset from UTC that does not exist; write one such as +02:00")
}

// parseDay returns what a clock reads at the start of a day. Such a reading is held as
// a time in UTC, where every day has 24 hours.
func parseDay(day string, now time.Time) (time.Time, error) {
	today := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, time.UTC)
	switch day {
	case "", "today":
		return today, nil
	case "yesterday":
		return today.Add(-Day), nil
	}
	midnight, err := time.Parse("2006-1-2", day)
	if err != nil {
		return time.Time{}, errors.New("names a day that does not exist; write year-month-day, such as 2026-12-20")
	}
	return midnight, nil
}

// parseClock returns how far a time of day is from midnight. half is "am", "pm" or "".
func parseClock(clock, half string) (time.Duration, error) {
	layout := [...]string{"15", "15:04", "15:04:05"}[strings.Count(clock, ":")]
	if half != "" {
		layout = "3" + layout[len("15"):] + "pm"
	}
	parsed, err := time.Parse(layout, clock+half)
	if err != nil {
		return 0, errors.New("names a time of day that does not exist; write one from 00:00 to 23:59:59")
	}
	return parsed.Sub(time.Date(0, time.January, 1, 0, 0, 0, 0, time.UTC)), nil
}

// momentsShowing returns the moments at which the clocks of a location have a reading,
// earliest first. Around a change of the clocks there are two, or none.
func momentsShowing(reading time.Time, location *time.Location) (moments []time.Time) {
	for _, near := range []time.Time{reading.Add(-Day), reading.Add(Day)} {
		_, offset := near.In(location).Zone()
		moment := reading.Add(-time.Duration(offset) * time.Second).In(location)
		if _, actual := moment.Zone(); actual == offset && !slices.ContainsFunc(moments, moment.Equal) {
			moments = append(moments, moment)
		}
	}
	return moments
}

// clockChangeNear returns the moment at which the clocks skipped a reading.
func clockChangeNear(reading time.Time, location *time.Location) time.Time {
	_, change := reading.Add(-Day).In(location).ZoneBounds()
	return change
}
