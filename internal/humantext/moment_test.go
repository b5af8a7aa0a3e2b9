package humantext_test

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata" // so that the tests do not depend on the machine's zones

	"github.com/movefs/movefs/internal/humantext"
)

func christmasEveIn(t *testing.T, zone string) time.Time {
	t.Helper()
	location, err := time.LoadLocation(zone)
	if err != nil {
		t.Fatal(err)
	}
	return time.Date(2026, time.December, 24, 0, 30, 0, 0, location)
}

func TestParseMomentReadsWhatPeopleType(t *testing.T) {
	for zone, cases := range map[string]map[string]string{
		"Europe/Berlin": {
			"now":                                 "2026-12-23T23:30:00Z",
			"2026-12-20T14:00:00Z":                "2026-12-20T14:00:00Z",
			"2026-12-20T14:00:00.123456789-05:30": "2026-12-20T19:30:00.123456789Z",
			"2026-12-20 14:00:00,5+00:00":         "2026-12-20T14:00:00.5Z",
			"2026-12-20 14:00:07 +0200":           "2026-12-20T12:00:07Z",
			"2026-12-20 14:00 UTC":                "2026-12-20T14:00:00Z",
			"2026-12-20":                          "2026-12-19T23:00:00Z",
			"2026-7-1":                            "2026-06-30T22:00:00Z",
			"2026-12-20 14:00":                    "2026-12-20T13:00:00Z",
			"2026-12-20T14:00:59":                 "2026-12-20T13:00:59Z",
			"2026-10-25T02:30+01:00":              "2026-10-25T01:30:00Z",
			"2026-10-25 03:00":                    "2026-10-25T02:00:00Z",
			"2026-03-29 03:00":                    "2026-03-29T01:00:00Z",
			"14:00":                               "2026-12-24T13:00:00Z",
			"14:00Z":                              "2026-12-23T14:00:00Z",
			"9:05":                                "2026-12-24T08:05:00Z",
			"12am":                                "2026-12-23T23:00:00Z",
			"today":                               "2026-12-23T23:00:00Z",
			" Yesterday ":                         "2026-12-22T23:00:00Z",
			"yesterday  14:00":                    "2026-12-23T13:00:00Z",
			"yesterday at 2:15 PM":                "2026-12-23T13:15:00Z",
			"2h":                                  "2026-12-23T21:30:00Z",
			"2 hours ago":                         "2026-12-23T21:30:00Z",
			"90m":                                 "2026-12-23T22:00:00Z",
			"1h30m":                               "2026-12-23T22:00:00Z",
			"1.5h":                                "2026-12-23T22:00:00Z",
			"an hour and 30 minutes ago":          "2026-12-23T22:00:00Z",
			"3d":                                  "2026-12-20T23:30:00Z",
			"1 week ago":                          "2026-12-16T23:30:00Z",
			"0s":                                  "2026-12-23T23:30:00Z",
		},
		// Here the clocks change at midnight, so one day has none and another has two.
		"America/Havana": {"2026-03-08": "2026-03-08T05:00:00Z", "2026-11-01": "2026-11-01T04:00:00Z"},
	} {
		for text, want := range cases {
			got, err := humantext.ParseMoment(text, christmasEveIn(t, zone))
			if err != nil || got.UTC().Format(time.RFC3339Nano) != want {
				t.Errorf("%q in %s: got %v, %v; want %s", text, zone, got.UTC(), err, want)
			}
		}
	}
}

func TestParseMomentSaysWhatToTypeInstead(t *testing.T) {
	for text, want := range map[string]string{
		"2026-10-25 02:30":       "write 2026-10-25T02:30:00+02:00 for the first or 2026-10-25T02:30:00+01:00 for the second",
		"2026-03-29 02:30":       "the next time that does is 2026-03-29T03:00:00+02:00",
		"03/04":                  "03/04 is ambiguous",
		"03/04/2026 14:00":       "write year-month-day",
		"3.4.2026":               "write year-month-day",
		"2026-02-30":             "a day that does not exist",
		"24:00":                  "a time of day that does not exist",
		"13pm":                   "a time of day that does not exist",
		"2026-12-20 14:00+99:00": "an offset from UTC that does not exist",
		"300 years ago":          "too long ago",
		"":                       "'' is not a time; give a time such as",
		"14":                     "is not a time",
		"utc":                    "is not a time",
		"ago":                    "is not a time",
		"-2h":                    "is not a time",
		"2 fortnights ago":       "is not a time",
		"2026-12-2014:00":        "is not a time",
		"\x1b[2J":                `$'\033[2J' is not a time`,
	} {
		if got, err := humantext.ParseMoment(text, christmasEveIn(t, "Europe/Berlin")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want an error with %q", text, got, err, want)
		}
	}
}
