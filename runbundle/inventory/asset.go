package inventory

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/runtower/runtower/internal/strictyaml"
)

// The connections over which Runtower can run actions. An asset may have
// another, such as "winrm": it is listed, but no plan can target it.
const (
	ConnectionSSH   = "ssh"
	ConnectionLocal = "local"
)

// Asset is one host of a lab. In a [Snapshot] its defaults are filled in.
type Asset struct {
	ID string `json:"asset_id"`
	// OS is in lower case: "linux" unless stated, or "windows" over WinRM.
	OS   string   `json:"os"`
	Role string   `json:"role,omitempty"`
	Tags []string `json:"tags"`
	// Connection defaults to SSH. A local asset has no Host, Port, User or KeyFile.
	Connection string `json:"connection"`
	// Host defaults to ID, and Port to 22 over SSH.
	Host string `json:"host,omitempty"`
	Port int    `json:"port,omitempty"`
	User string `json:"user,omitempty"`
	// KeyFile is the path of an SSH private key as the inventory spells it: it
	// may start with "~/" or be relative to the labs directory.
	KeyFile string `json:"key_file,omitempty"`
	// Sender is empty when it is the same as ID; see [Asset.SenderName].
	Sender string `json:"sender,omitempty"`
}

// SenderName is the name of the certificate under which the asset's telemetry arrives.
func (a Asset) SenderName() string { return cmp.Or(a.Sender, a.ID) }

// KeyPath is KeyFile with a relative path joined to the labs directory. A leading "~/" stays.
func (a Asset) KeyPath(labsDir string) string {
	if a.KeyFile == "" || filepath.IsAbs(a.KeyFile) || strings.HasPrefix(a.KeyFile, "~/") {
		return a.KeyFile
	}
	return filepath.Join(labsDir, a.KeyFile)
}

// Runnable reports whether Runtower has the asset's kind of connection.
func (a Asset) Runnable() bool {
	return a.Connection == ConnectionSSH || a.Connection == ConnectionLocal
}

// hostName admits DNS names, IP addresses and aliases, and nothing that a
// shell, a path or ssh's own options would read as more than a name.
var hostName = regexp.MustCompile(`^[\pL\pN_:][\pL\pN\pM_.:%@+-]*$`)

// normalised fills in defaults, so that spelling one out does not change the hash.
func (a Asset) normalised() Asset {
	for _, text := range []*string{&a.ID, &a.OS, &a.Role, &a.Connection, &a.Host, &a.User, &a.KeyFile, &a.Sender} {
		*text = strings.TrimSpace(*text)
	}
	a.Connection = cmp.Or(strings.ToLower(a.Connection), ConnectionSSH)
	a.Host = cmp.Or(a.Host, a.ID)
	switch a.Connection {
	case ConnectionLocal:
		a.Host, a.Port, a.User, a.KeyFile = "", 0, "", ""
	case ConnectionSSH:
		a.Port = cmp.Or(a.Port, 22)
	case "winrm", "psrp":
		a.OS = cmp.Or(a.OS, "windows")
	}
	a.OS = cmp.Or(strings.ToLower(a.OS), "linux")
	if a.Sender == a.ID {
		a.Sender = ""
	}
	tags := make([]string, len(a.Tags))
	for i, tag := range a.Tags {
		tags[i] = strings.TrimSpace(tag)
	}
	slices.Sort(tags)
	a.Tags = slices.Compact(tags)
	return a
}

// check returns the first fault of a normalised asset, and the field that has it.
func (a Asset) check() (field string, err error) {
	const longestText = 255
	const nameRule = "use up to 255 letters, digits, dots, colons, hyphens and underscores"
	switch {
	case a.ID == "":
		return "asset_id", fmt.Errorf("an asset needs an asset_id")
	case !hostName.MatchString(a.ID) || len(a.ID) > longestText:
		return "asset_id", fmt.Errorf("%s cannot name an asset; %s", strictyaml.Quote(a.ID), nameRule)
	case a.Host != "" && (!hostName.MatchString(a.Host) || len(a.Host) > longestText):
		return "host", fmt.Errorf("the host of %s is not a host name or address; %s", a.ID, nameRule)
	case strings.Count(a.Host, ":") == 1 || strings.Contains(a.Host, "@"):
		return "host", fmt.Errorf("the host of %s must be only a name or address; give the port and the user on their own", a.ID)
	case a.Port < 0 || a.Port > 65535:
		return "port", fmt.Errorf("the port of %s is %d; use 1 to 65535", a.ID, a.Port)
	case slices.Contains(a.Tags, ""):
		return "tags", fmt.Errorf("%s has an empty tag; remove it", a.ID)
	}
	for _, group := range []struct {
		field string
		texts []string
	}{
		{"os", []string{a.OS}}, {"role", []string{a.Role}}, {"connection", []string{a.Connection}},
		{"user", []string{a.User}}, {"key_file", []string{a.KeyFile}}, {"sender", []string{a.Sender}}, {"tags", a.Tags},
	} {
		for _, text := range group.texts {
			if len(text) > longestText || strings.ContainsFunc(text, unicode.IsControl) {
				return group.field, fmt.Errorf("%s of %s must be one line of at most %d bytes", group.field, a.ID, longestText)
			}
		}
	}
	return "", nil
}
