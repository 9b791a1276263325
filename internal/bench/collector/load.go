package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/mem"
)

const warmUp = 500 * time.Millisecond

// sender is one connection. It sends requests that are encoded already, so
// that it takes little of the processors that it shares with the server.
type sender struct {
	send  func(request []byte) error
	close func()
}

// load keeps each sender at one request in flight. It returns how many requests
// were acknowledged in all, and the records a second after the warm-up.
func load(transport, address string, config *tls.Config, w workload, duration time.Duration) (int64, float64, error) {
	bodies, err := requests(w.batch)
	if err != nil {
		return 0, 0, err
	}
	var (
		done     atomic.Int64
		over     atomic.Bool
		senders  sync.WaitGroup
		failures = make([]error, w.senders)
	)
	for i := range w.senders {
		senders.Go(func() {
			s, err := dial(transport, address, config)
			if err == nil {
				defer s.close()
			}
			for n := i; err == nil && !over.Load(); n++ {
				err = s.send(bodies[n%len(bodies)])
				done.Add(1)
			}
			failures[i] = err
		})
	}
	time.Sleep(warmUp)
	before, start := done.Load(), time.Now()
	time.Sleep(duration)
	rate := float64(done.Load()-before) * float64(w.batch) / time.Since(start).Seconds()
	over.Store(true)
	senders.Wait()
	return done.Load(), rate, errors.Join(failures...)
}

func dial(transport, address string, config *tls.Config) (sender, error) {
	if transport == "http" {
		return dialHTTP(address, config), nil
	}
	conn, err := grpc.NewClient(address,
		grpc.WithTransportCredentials(credentials.NewTLS(config)), grpc.WithDefaultCallOptions(grpc.ForceCodecV2(rawCodec{})))
	return sender{
		send: func(request []byte) error {
			return conn.Invoke(context.Background(), "/opentelemetry.proto.collector.logs.v1.LogsService/Export", request, nil)
		},
		close: func() { _ = conn.Close() },
	}, err
}

// dialHTTP takes HTTP/2 where it is offered, as the Collector's and the SDK's exporters do.
func dialHTTP(address string, config *tls.Config) sender {
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: config.Clone(), ForceAttemptHTTP2: true}}
	send := func(request []byte) error {
		resp, err := client.Post("https://"+address+"/v1/logs", "application/x-protobuf", bytes.NewReader(request))
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		if resp.StatusCode != http.StatusOK {
			return fmt.Errorf("HTTP %s", resp.Status)
		}
		_, err = io.Copy(io.Discard, resp.Body)
		return err
	}
	return sender{send: send, close: client.CloseIdleConnections}
}

type rawCodec struct{}

func (rawCodec) Name() string                         { return "proto" }
func (rawCodec) Unmarshal(mem.BufferSlice, any) error { return nil }

func (rawCodec) Marshal(v any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(v.([]byte))}, nil
}
