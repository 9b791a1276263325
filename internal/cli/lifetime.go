package cli

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// lifetime is a flag that takes a positive duration, or whole days.
type lifetime time.Duration

func (l *lifetime) Type() string { return "duration" }

func (l *lifetime) String() string {
	if *l == 0 {
		return ""
	}
	return time.Duration(*l).String()
}

func (l *lifetime) Set(text string) error {
	if count, ok := strings.CutSuffix(text, "d"); ok {
		if days, err := strconv.ParseUint(count, 10, 32); err == nil {
			text = strconv.FormatUint(24*days, 10) + "h"
		}
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration <= 0 {
		return errors.New("write a positive time with its unit, such as 90d, 12h or 30m")
	}
	*l = lifetime(duration)
	return nil
}
