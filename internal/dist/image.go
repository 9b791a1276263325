package main

import (
	"encoding/pem"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/crypto/x509roots/fallback/bundle"
)

const rootsNotice = `The public CA roots in /etc/ssl/certs come from Mozilla's NSS trust store, by way of the Go module
golang.org/x/crypto/x509roots/fallback. They are under the Mozilla Public License 2.0, whose text is at
https://mozilla.org/MPL/2.0/.
`

// stageImage lays out what the Containerfile copies: ARCH/ for root to own, and writable/ for the
// image's user. With no base image, the build needs no registry and runs nothing.
func stageImage(dir, goarch string, programs []file, licences file) error {
	files := []file{
		{name: "etc/passwd", data: []byte("root:x:0:0::/:/sbin/nologin\nruntower:x:65532:65532::/workspace:/sbin/nologin\n")},
		{name: "etc/group", data: []byte("root:x:0:\nruntower:x:65532:\n")},
		{name: "etc/ssl/certs/ca-certificates.crt", data: publicRoots()},
		{name: "usr/share/doc/runtower/CA_ROOTS.txt", data: []byte(rootsNotice)},
		{name: "usr/share/doc/runtower/" + licences.name, data: licences.data},
	}
	for _, program := range programs {
		program.name = "usr/local/bin/" + program.name
		files = append(files, program)
	}
	root := filepath.Join(dir, goarch)
	if err := os.RemoveAll(root); err != nil {
		return err
	}
	for _, f := range files {
		target := filepath.Join(root, f.name)
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(target, f.data, f.mode()); err != nil {
			return err
		}
	}
	for _, name := range []string{"workspace", "tmp"} {
		if err := os.MkdirAll(filepath.Join(dir, "writable", name), 0o750); err != nil {
			return err
		}
	}
	return openToAll(root)
}

// openToAll undoes a strict umask, which would hide the files from the image's user.
func openToAll(root string) error {
	return filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		return os.Chmod(path, file{executable: info.Mode()&0o100 != 0}.mode())
	})
}

// publicRoots does not use the build host's store, which may hold a company's private CAs. It leaves out
// the roots that Mozilla trusts only in part, since a PEM file cannot say so.
func publicRoots() (roots []byte) {
	for root := range bundle.Roots() {
		if root.Constraint == nil {
			roots = append(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	return roots
}
