package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/runtower/runtower/internal/bench/measure"
)

const downloadPath = "/api/runs/" + runID + "/artifacts/raw_parquet/large.parquet"

// benchDownload puts nginx where the ingress stands, in front of the same service on the same socket.
func benchDownload(dir string) error {
	bin, err := measure.Build(dir)
	if err != nil {
		return err
	}
	workspace := filepath.Join(dir, "workspace")
	if err := writeLargeFile(workspace); err != nil {
		return err
	}
	app, err := measure.Serve(bin, workspace)
	if err != nil {
		return err
	}
	defer app.Stop()
	peerURL, stopPeer, err := startNginx(dir, filepath.Join(workspace, "state", "service.sock"))
	if err != nil {
		return err
	}
	defer stopPeer()

	for _, version := range []string{"1.1", "2"} {
		ours, peer, err := sideBySide(5,
			func() error { return download(app.URL, app.Token, version) },
			func() error { return download(peerURL, app.Token, version) })
		if err != nil {
			return err
		}
		rate := func(seconds float64) string { return fmt.Sprintf("%.0f MB/s", bundleBytes/1e6/seconds) }
		measure.RatioAtLeast("download 1 GiB over HTTP/"+version+" against nginx as the TLS proxy",
			rate(ours.Seconds()), rate(peer.Seconds()), peer.Seconds()/ours.Seconds(), 0.8)
	}
	return nil
}

func writeLargeFile(workspace string) error {
	bundle, err := newBundle(workspace)
	if err != nil {
		return err
	}
	if err := os.Mkdir(bundle.Path("raw_parquet"), 0o750); err != nil {
		return err
	}
	file, err := os.Create(bundle.Path("raw_parquet/large.parquet"))
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.CopyN(file, rand.NewChaCha8([32]byte{}), bundleBytes)
	syscall.Sync()
	return err
}

// download does not check either server's certificate: both were made a moment ago, on loopback.
func download(url, token, version string) error {
	curl := exec.Command("curl", "--silent", "--show-error", "--fail", "--insecure", "--http"+version, "--header", "@-",
		"--output", os.DevNull, "--write-out", "%{http_version} %{size_download}", url+downloadPath)
	curl.Stdin, curl.Stderr = strings.NewReader("Authorization: Bearer "+token), os.Stderr
	out, err := curl.Output()
	if err == nil && string(out) != version+" "+strconv.Itoa(bundleBytes) {
		err = fmt.Errorf("%s answered with HTTP version and size %s", url, out)
	}
	return err
}
