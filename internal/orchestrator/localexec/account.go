package localexec

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// account is who commands run as. A nil credential means ourselves.
type account struct {
	name       string
	credential *syscall.Credential
}

func lookupAccount(name string) (account, error) {
	if name == "" {
		if self, err := user.Current(); err == nil {
			return account{name: self.Username}, nil
		}
		return account{name: strconv.Itoa(os.Geteuid())}, nil
	}
	u, err := user.Lookup(name)
	if err != nil {
		if u, err = user.LookupId(name); err != nil {
			return account{}, fmt.Errorf("orchestrator.local_user: there is no user %q on this machine", name)
		}
	}
	uid, uidErr := strconv.ParseUint(u.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(u.Gid, 10, 32)
	switch {
	case uidErr != nil || gidErr != nil:
		return account{}, fmt.Errorf("orchestrator.local_user: user %q has no numeric ids", name)
	case uid == 0 || int(uid) == os.Geteuid():
		// Access rules take this setting to mean that plans lack our rights.
		return account{}, fmt.Errorf("orchestrator.local_user: %q is root or the appliance's own user, so nothing would be dropped; name another user or remove the setting", name)
	case !canSwitchUser():
		return account{}, fmt.Errorf("orchestrator.local_user: only root can become %q; run the appliance as root, or reach this machine as an SSH asset", name)
	}
	return account{name: u.Username, credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid), Groups: []uint32{}}}, nil
}

// canSwitchUser insists on root. With ambient capabilities the switch would work
// too, but the action would inherit them and could switch back.
func canSwitchUser() bool { return os.Geteuid() == 0 }

// claimDir makes dir, or accepts it if it is ours alone: its name is predictable,
// and it may be in a shared place such as /tmp.
func claimDir(dir string) (string, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(dir, 0o711); err != nil { // another user passes through to its own directory
		return "", err
	}
	info, err := os.Lstat(dir)
	if err != nil {
		return "", err
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); !ok || !info.IsDir() || int(stat.Uid) != os.Geteuid() {
		return "", fmt.Errorf("%s is not a directory of our own; remove it", dir)
	}
	return dir, os.Chmod(dir, 0o711) // as above, whatever the umask
}

func (h *Host) makeDir(name string) (string, error) {
	dir := filepath.Join(h.workDir, name)
	err := os.Mkdir(dir, 0o700)
	if errors.Is(err, fs.ErrExist) {
		return dir, nil
	}
	if c := h.account.credential; err == nil && c != nil {
		err = os.Lchown(dir, int(c.Uid), int(c.Gid))
	}
	return dir, err
}
