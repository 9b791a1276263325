package artifacts

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/runtower/runtower/artifacts/internal/names"
)

const (
	// ReasonPathTraversal means that the path is absolute or holds "..", a backslash or NUL, perhaps encoded; give it relative to the run.
	ReasonPathTraversal = "artifact_path_traversal"
	// ReasonPathDenied means that the path is outside the folders that may be shown, or is not a regular file; an export may hold it.
	ReasonPathDenied = "artifact_path_denied"
	// ReasonExtensionDenied means that the file's extension is not in ui.security.allowed_extensions; export the run to get it.
	ReasonExtensionDenied = "artifact_extension_denied"
	// ReasonQuarantineDisabled means that quarantine is closed; it needs ui.security.allow_quarantine_access and this login's own toggle.
	ReasonQuarantineDisabled = "quarantine_access_disabled"
	// ReasonNotFound means that the run has no such file or folder; list the run to see what it has.
	ReasonNotFound = "artifact_not_found"
)

// maxPathBytes is Linux's PATH_MAX. It bounds the work that one request can ask for.
const maxPathBytes = 4096

// Denial is the policy's refusal of a path.
type Denial struct {
	// ReasonCode is one of the Reason constants.
	ReasonCode string
	// Message says why, to a person. It does not repeat the path.
	Message string
}

func (d *Denial) Error() string { return d.Message }

// Policy says what may be shown. The zero value is the default, with quarantine closed.
type Policy struct {
	// Extensions are allowed in any letter case, and include the dot. Nil means DefaultExtensions.
	Extensions []string
	// Quarantine opens the directories named "unredacted".
	Quarantine bool
}

// DefaultExtensions returns the extensions that are allowed unless a policy names others.
func DefaultExtensions() []string {
	return []string{".json", ".jsonl", ".parquet", ".txt", ".html", ".md", ".csv"}
}

// AllowsExtension reports whether the file name ends in an allowed extension.
func (p Policy) AllowsExtension(name string) bool {
	allowed, extension := p.Extensions, path.Ext(name)
	if allowed == nil {
		allowed = DefaultExtensions()
	}
	return extension != "" && slices.ContainsFunc(allowed, func(a string) bool {
		return len(a) == len(extension) && strings.EqualFold(a, extension) // the lengths keep "ſ" from passing as "s"
	})
}

// Quarantined reports whether the run-relative path is or lies in a quarantine directory.
func Quarantined(name string) bool {
	return slices.ContainsFunc(strings.Split(name, "/"), names.IsQuarantine)
}

// check judges a path without looking at the disk. It returns the path in its normal form, which is
// "." for the run's own directory.
func (p Policy) check(name string, isDir bool) (string, error) {
	name, err := normalise(name)
	if err != nil || (isDir && name == ".") {
		return name, err
	}
	parts := strings.Split(name, "/")
	switch {
	case slices.ContainsFunc(parts, names.IsStaging):
		return "", &Denial{ReasonPathDenied, "files that are still being written are never shown"}
	case !underRoot(parts, isDir):
		return "", &Denial{ReasonPathDenied, "this part of a run is not shown"}
	case !p.Quarantine && Quarantined(name):
		return "", &Denial{ReasonQuarantineDisabled, "quarantined files are closed: quarantine access must be allowed in the settings and switched on for this login"}
	case !isDir && !p.AllowsExtension(name):
		return "", &Denial{ReasonExtensionDenied, "files with this extension are not shown: export the run to get them"}
	}
	return name, nil
}

func underRoot(parts []string, isDir bool) bool {
	switch parts[0] {
	case "manifest.json", "ground_truth.jsonl":
		return len(parts) == 1 && !isDir
	case "inputs", "lab", "runner", "raw_parquet", "raw", "normalized", "criteria",
		"bridge", "detections", "scoring", "report", "logs", "security":
		return true
	}
	return names.IsQuarantine(parts[0])
}

// normalise refuses every form of traversal and drops doubled slashes.
func normalise(name string) (string, error) {
	if len(name) > maxPathBytes {
		return "", &Denial{ReasonPathDenied, "the path is longer than " + strconv.Itoa(maxPathBytes) + " bytes"}
	}
	// Escapes are undone only to judge the path: a file that is named "a%20b.txt" is opened as that.
	plain := unescape(name)
	if strings.Contains(plain, "..") || strings.ContainsAny(plain, "\\\x00") || strings.HasPrefix(plain, "/") ||
		strings.Count(plain, "/") != strings.Count(name, "/") {
		return "", &Denial{ReasonPathTraversal, `the path must be relative to the run, without "..", backslashes or NUL`}
	}
	if !names.Printable(name) {
		return "", &Denial{ReasonPathDenied, "names with control characters or invalid UTF-8 are not shown"}
	}
	return path.Clean(name), nil
}

// unescape undoes percent-encoding however many times it was applied, in one pass, and leaves
// alone what is not an escape.
func unescape(s string) string {
	out := make([]byte, 0, len(s))
	for i := range len(s) {
		out = append(out, s[i])
		for n := len(out); n >= 3 && out[n-3] == '%'; n = len(out) {
			b, err := strconv.ParseUint(string(out[n-2:]), 16, 8)
			if err != nil {
				break
			}
			out = append(out[:n-3], byte(b))
		}
	}
	return string(out)
}
