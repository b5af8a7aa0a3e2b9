package main

import (
	"errors"
	"log/slog"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/movefs/movefs/internal/humantext"
)

// durationFlag is a time.Duration that also takes days, and cannot be negative.
type durationFlag time.Duration

var leadingDays = regexp.MustCompile(`^([0-9.]+)d(.*)$`)

func (d *durationFlag) Set(text string) error {
	var days float64
	var err error
	if parts := leadingDays.FindStringSubmatch(text); parts != nil {
		days, err = strconv.ParseFloat(parts[1], 64)
		text = "0s" + parts[2]
	}
	rest, restErr := time.ParseDuration(text)
	if err != nil || restErr != nil || rest < 0 {
		return errors.New("give a duration such as 90s, 12h or 30d")
	}
	if days*float64(humantext.Day)+float64(rest) > float64(200*365*humantext.Day) {
		return errors.New("the longest duration is 200 years")
	}
	*d = durationFlag(time.Duration(days*float64(humantext.Day)) + rest)
	return nil
}

func (d *durationFlag) String() string {
	switch value := time.Duration(*d); {
	case value == 0:
		return "0"
	case value%humantext.Day == 0:
		return strconv.Itoa(int(value/humantext.Day)) + "d"
	default:
		return value.String()
	}
}

func (*durationFlag) Type() string { return "DURATION" }

// sizeFlag is a number of bytes. K, KB and KiB all mean 1024.
type sizeFlag int64

var sizeSyntax = regexp.MustCompile(`^([0-9.]+) ?(?:([KMGT])I?)?B?$`)

func (s *sizeFlag) Set(text string) error {
	if parts := sizeSyntax.FindStringSubmatch(strings.ToUpper(text)); parts != nil {
		value, err := strconv.ParseFloat(parts[1], 64)
		if value = math.Ldexp(value, 10*strings.Index(" KMGT", parts[2])); err == nil && value < 1<<62 {
			*s = sizeFlag(value)
			return nil
		}
	}
	return errors.New("give a size such as 500M or 20G")
}

func (s *sizeFlag) String() string {
	if *s%(1<<30) == 0 {
		return strconv.FormatInt(int64(*s>>30), 10) + "G"
	}
	return strconv.FormatInt(int64(*s), 10)
}

func (*sizeFlag) Type() string { return "SIZE" }

type levelFlag struct{ slog.Level }

func (l *levelFlag) Set(text string) error {
	if l.UnmarshalText([]byte(text)) != nil {
		return errors.New("choose debug, info, warn or error")
	}
	return nil
}

func (l *levelFlag) String() string { return strings.ToLower(l.Level.String()) }
func (*levelFlag) Type() string     { return "LEVEL" }
