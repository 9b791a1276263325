package inventory

import (
	"fmt"
	"slices"

	"github.com/runtower/runtower/internal/strictyaml"
)

// labFile is Runtower's own format, for labs and snapshots alike.
type labFile struct {
	SchemaVersion string  `json:"schema_version"`
	Assets        []Asset `json:"assets"`
}

func (f labFile) checkVersion() error {
	if f.SchemaVersion != "" && f.SchemaVersion != schemaVersion {
		return fmt.Errorf("schema_version is %s, but this Runtower reads %q; upgrade it", strictyaml.Quote(f.SchemaVersion), schemaVersion)
	}
	return nil
}

// isNative tells our format from Ansible's, in which "assets" could name a
// group. Only ours has a list of mappings at the top, even under a misspelt key.
func isNative(root *strictyaml.Node) bool {
	if assets := root.Get("assets"); root.Get("schema_version") != nil || assets != nil && assets.Kind != strictyaml.Map {
		return true
	}
	return slices.ContainsFunc(root.Fields, func(field strictyaml.Field) bool {
		return len(field.Value.Items) > 0 && field.Value.Items[0].Kind == strictyaml.Map
	})
}

func parseNative(text []byte) ([]Asset, error) {
	root, err := strictyaml.Parse(text)
	if err != nil {
		return nil, err
	}
	var file labFile
	mismatches := strictyaml.Decode(root, &file)
	if err := file.checkVersion(); err != nil {
		return nil, root.At("schema_version").Errorf("%v", err)
	}
	if len(mismatches) > 0 {
		return nil, mismatches[0]
	}
	lines := make(map[string]int, len(file.Assets))
	for i, asset := range file.Assets {
		at := root.At("assets", i)
		if asset.Port == 0 && at.Get("port") != nil && at.Get("port").Kind != strictyaml.Null {
			return nil, at.At("port").Errorf("the port of %s is 0; use 1 to 65535", strictyaml.Quote(asset.ID))
		}
		asset = asset.normalised()
		if field, err := asset.check(); err != nil {
			return nil, at.At(field).Errorf("%v", err)
		}
		if line, seen := lines[asset.ID]; seen {
			return nil, at.At("asset_id").Errorf("asset_id %q is already used on line %d; give each asset its own", asset.ID, line)
		}
		lines[asset.ID] = at.Line
	}
	return file.Assets, nil
}
