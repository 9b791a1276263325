package ansible

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
)

const (
	letters      = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	longestName  = 255
	rangeExample = "write it like web[01:20], db-[a:f] or web[0:10:2]"
)

var (
	// bracketedWithPort is an address in brackets, which may hold ranges of its own.
	bracketedWithPort = regexp.MustCompile(`^\[((?:[^\[\]]|\[[^\]]*\])+)\]:([0-9]+)$`)
	// nameWithPort has no colon outside its ranges, so it is not an IPv6 address.
	nameWithPort = regexp.MustCompile(`^((?:[^:\[\]]|\[[^\]]*\])+):([0-9]+)$`)
)

// addHosts adds the hosts of a pattern such as "web[01:20]:2222".
func (inv *Inventory) addHosts(pattern string, variables map[string]Value, group *member, place Place) error {
	if strings.Contains(pattern, "=") {
		return place.Errorf("expected a host, found a variable; put it after a host's name or in a [group:vars] section")
	}
	if len(pattern) > longestName {
		return place.Errorf("a host's name may have at most %d bytes", longestName)
	}
	name, port := splitPort(pattern)
	if _, err := netip.ParseAddr(name); name == "---" || strings.HasSuffix(name, ":") && err != nil {
		return place.Errorf("%s is not a host; if this file is YAML, name it .yaml", strictyaml.Quote(name))
	}
	names, err := expand(name, inv.maxHosts)
	if err != nil {
		return place.Errorf("host range %s %v", strictyaml.Quote(name), err)
	}
	for _, name := range names {
		host, err := inv.addHost(name, port, group, place)
		if err != nil {
			return err
		}
		maps.Copy(host.inline, variables)
	}
	return nil
}

func splitPort(pattern string) (name, port string) {
	if match := bracketedWithPort.FindStringSubmatch(pattern); match != nil {
		return match[1], match[2]
	}
	if match := nameWithPort.FindStringSubmatch(pattern); match != nil {
		return match[1], match[2]
	}
	return pattern, ""
}

// expand spells out every range of a pattern, to at most limit names.
func expand(pattern string, limit int) ([]string, error) {
	names := []string{""}
	for {
		head, rest, isRange := strings.Cut(pattern, "[")
		values := []string{""}
		if isRange {
			bounds, tail, closed := strings.Cut(rest, "]")
			if !closed {
				return nil, errors.New("lacks its ]; " + rangeExample)
			}
			var err error
			if values, err = rangeValues(bounds, limit/len(names)); err != nil {
				return nil, err
			}
			pattern = tail
		}
		longer := make([]string, 0, len(names)*len(values))
		for _, name := range names {
			for _, value := range values {
				longer = append(longer, name+head+value)
			}
		}
		if names = longer; !isRange {
			return names, nil
		}
	}
}

func rangeValues(bounds string, limit int) ([]string, error) {
	parts := strings.Split(bounds, ":")
	if len(parts) == 2 {
		parts = append(parts, "1")
	}
	if len(parts) != 3 {
		return nil, errors.New("is not a range; " + rangeExample)
	}
	first, last, spell, err := rangeEnds(parts[0], parts[1])
	step, stepErr := strconv.Atoi(parts[2])
	switch {
	case err != nil:
		return nil, err
	case stepErr != nil || step < 1:
		return nil, errors.New("needs a step of 1 or more; " + rangeExample)
	case first > last:
		return nil, errors.New("runs backwards; put the lower end first")
	case (last-first)/step >= limit:
		return nil, errors.New("has more hosts than a lab may have; split it into several labs")
	}
	values := make([]string, (last-first)/step+1)
	for i := range values {
		values[i] = spell(first + i*step)
	}
	return values, nil
}

func rangeEnds(from, to string) (first, last int, spell func(int) string, err error) {
	if first, last = strings.Index(letters, from), strings.Index(letters, to); len(from) == 1 && len(to) == 1 && first >= 0 && last >= 0 {
		return first, last, func(i int) string { return letters[i : i+1] }, nil
	}
	width := 0
	if len(from) > 1 && from[0] == '0' {
		if width = len(from); len(to) != width {
			return 0, 0, nil, errors.New("pads its ends to different widths; " + rangeExample)
		}
	}
	low, lowErr := strconv.ParseUint("0"+from, 10, 31)
	high, highErr := strconv.ParseUint(to, 10, 31)
	if lowErr != nil || highErr != nil {
		return 0, 0, nil, errors.New("needs two numbers or two letters; " + rangeExample)
	}
	return int(low), int(high), func(i int) string { return fmt.Sprintf("%0*d", width, i) }, nil
}
