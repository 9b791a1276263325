package main

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"time"

	"github.com/runtower/runtower/internal/bench/measure"
	"github.com/runtower/runtower/tlsca"
)

// appliance is a running one, and a client that has signed in to it over TLS.
type appliance struct {
	*measure.Appliance
	client *http.Client
}

func serve(bin, workspace string) (*appliance, error) {
	running, err := measure.Serve(bin, workspace)
	if err != nil {
		return nil, err
	}
	roots, err := tlsca.LoadPool(running.CAPath)
	jar, _ := cookiejar.New(nil) // it never fails
	app := &appliance{running, &http.Client{Jar: jar, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}}
	if err == nil {
		_, err = app.call("POST", "/api/auth/login", map[string]string{"username": measure.Username, "password": measure.Password})
	}
	if err != nil {
		app.Stop()
		return nil, err
	}
	return app, nil
}

func (a *appliance) call(method, path string, body map[string]string) ([]byte, error) {
	var sent []byte
	if body != nil {
		sent, _ = json.Marshal(body) // strings always encode
	}
	request, err := http.NewRequest(method, a.URL+path, bytes.NewReader(sent))
	if err != nil {
		return nil, err
	}
	response, err := a.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, fmt.Errorf("%s %s: %s: %s", method, path, response.Status, answer)
	}
	return answer, err
}

// member returns one string of the answer.
func (a *appliance) member(name, method, path string, body map[string]string) (string, error) {
	answer, err := a.call(method, path, body)
	if err != nil {
		return "", err
	}
	var members map[string]any
	err = json.Unmarshal(answer, &members)
	return fmt.Sprint(members[name]), err
}

func (a *appliance) listRuns() (time.Duration, error) {
	began := time.Now()
	_, err := a.call("GET", "/api/runs", nil)
	return time.Since(began), err
}

// startRun times the request alone, and then waits for the run to end.
func (a *appliance) startRun() (time.Duration, error) {
	draft, err := a.member("draft_id", "POST", "/api/plans/drafts", map[string]string{"yaml": "name: bench\nsteps: [{id: a, run: 'true'}]\n"})
	if err != nil {
		return 0, err
	}
	began := time.Now()
	run, err := a.member("run_id", "POST", "/api/runs", map[string]string{"draft_id": draft, "verb": "simulate"})
	took := time.Since(began)
	for state := "running"; err == nil && state == "running"; time.Sleep(20 * time.Millisecond) {
		state, err = a.member("state", "GET", "/api/runs/"+run, nil)
	}
	return took, err
}
