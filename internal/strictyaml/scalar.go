package strictyaml

import (
	"regexp"
	"strconv"
	"strings"
)

// maxExactInteger is the last integer that a JSON number holds for certain.
const maxExactInteger = 1 << 53

// The YAML 1.2 core schema's numbers, and YAML 1.1's timestamps.
var (
	integerForm   = regexp.MustCompile(`^(?:[-+]?[0-9]+|0o[0-7]+|0x[[:xdigit:]]+)$`)
	floatForm     = regexp.MustCompile(`^[-+]?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?$`)
	nonFiniteForm = regexp.MustCompile(`^(?:[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))$`)
	leadingZero   = regexp.MustCompile(`^[-+]?0[0-9]`)
	dateForm      = regexp.MustCompile(`^[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}` +
		`(?:(?:[Tt]|[ \t]+)[0-9]{1,2}:[0-9]{1,2}:[0-9]{1,2}(?:\.[0-9]*)?(?:[ \t]*(?:[Zz]|[-+][0-9]{1,2}(?::[0-9]{2})?))?)?$`)
)

// setPlain gives the node the meaning of an unquoted scalar.
func (n *Node) setPlain(text string, loose bool) error {
	n.Kind, n.Text = String, text
	switch text {
	case "", "~", "null", "Null", "NULL":
		n.Kind = Null
		return nil
	case "true", "True", "TRUE":
		n.Kind, n.Bool = Bool, true
		return nil
	case "false", "False", "FALSE":
		n.Kind = Bool
		return nil
	}
	if !strings.ContainsAny(text[:1], "+-.0123456789") {
		return nil
	}
	if objection := n.setNumber(text); objection != "" && !loose {
		return n.Errorf("%s; write it in quotes, as %s", objection, Quote(text))
	}
	return nil
}

// setNumber makes the node a Number if text spells one that JSON holds, and
// otherwise says what, if anything, is wrong with leaving it unquoted.
func (n *Node) setNumber(text string) (objection string) {
	var number float64
	switch isInteger := integerForm.MatchString(text); {
	case dateForm.MatchString(text):
		return "an unquoted date is a timestamp to some YAML readers and text to others"
	case nonFiniteForm.MatchString(text):
		return "JSON has no infinity and no NaN"
	case !isInteger && !floatForm.MatchString(text):
		return ""
	case leadingZero.MatchString(text):
		return "a number with a leading zero is octal to some YAML readers and decimal to others"
	case isInteger:
		integer, err := strconv.ParseInt(text, 0, 64)
		if err != nil || integer > maxExactInteger || integer < -maxExactInteger {
			return "an integer past 2^53 would be rounded"
		}
		number = float64(integer)
	default:
		var err error
		if number, err = strconv.ParseFloat(text, 64); err != nil {
			return "the number is too large for JSON"
		}
	}
	if number == 0 {
		number = 0 // RFC 8785 has no negative zero
	}
	n.Kind, n.Number = Number, number
	return ""
}
