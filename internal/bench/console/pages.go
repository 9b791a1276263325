package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/runtower/runtower/internal/bench/measure"
	"github.com/runtower/runtower/internal/browsertest"
)

// quiet is how long nothing must arrive for a page to count as loaded.
const quiet = 700 * time.Millisecond

// meter relays connections, and counts the bytes that the server sends, TLS included.
type meter struct{ atomic.Int64 }

func (m *meter) Write(p []byte) (int, error) {
	m.Add(int64(len(p)))
	return len(p), nil
}

func (m *meter) relay(listener net.Listener, server string) {
	for {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer near.Close()
			far, err := net.Dial("tcp", server)
			if err != nil {
				return
			}
			go func() {
				defer far.Close()
				_, _ = io.Copy(far, near)
			}()
			_, _ = io.Copy(near, io.TeeReader(far, m))
		}()
	}
}

// settle waits for the traffic to end, and returns the bytes since the last call.
func (m *meter) settle() int64 {
	for seen := int64(-1); seen != m.Load(); time.Sleep(quiet) {
		seen = m.Load()
	}
	return m.Swap(0)
}

// benchPages loads each page with the cache off, so its scripts, styles, frame and streams all count.
func benchPages(url string, paths []string) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer listener.Close()
	var traffic meter
	go traffic.relay(listener, strings.TrimPrefix(url, "https://"))
	site := "https://" + listener.Addr().String()

	browser, stop, err := launch()
	if err != nil {
		return err
	}
	defer stop()
	if err := signIn(browser, site); err != nil {
		return err
	}
	traffic.settle()

	var heaviest int64
	for _, path := range paths {
		response, err := chromedp.RunResponse(browser, chromedp.Navigate(site+path))
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if response.Status != 200 {
			return fmt.Errorf("%s: status %d", path, response.Status)
		}
		size := traffic.settle()
		heaviest = max(heaviest, size)
		fmt.Printf("%6.1f KB  %s\n", float64(size)/1000, path)
	}
	measure.AtMost("the heaviest page but the editor, with an empty cache", float64(heaviest)/1000, 100, "KB")
	return nil
}

func launch() (context.Context, func(), error) {
	for _, name := range browsertest.Programs() {
		if program, err := exec.LookPath(name); err == nil {
			return browsertest.Launch(program, chromedp.IgnoreCertErrors)
		}
	}
	return nil, nil, errors.New("install Chromium to measure the pages")
}

func signIn(browser context.Context, site string) error {
	if _, err := chromedp.Call(browser, network.SetCacheDisabled, network.SetCacheDisabledParams{CacheDisabled: true}); err != nil {
		return err
	}
	return chromedp.Do(browser,
		chromedp.Navigate(site+"/login"), chromedp.WaitReady("html[data-ready]"),
		chromedp.SendKeys("[name=username]", measure.Username), chromedp.SendKeys("[name=password]", measure.Password+"\r"),
		chromedp.WaitReady("body[data-user]"))
}
