package client_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/runtower/runtower/controlplane/client"
)

func Example() {
	appliance, err := client.New(client.Options{URL: os.Getenv("RUNTOWER_URL"), Token: os.Getenv("RUNTOWER_TOKEN")})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	plan := []byte("{name: hello, steps: [{id: greet, run: echo hello}]}")
	runID, err := appliance.StartPlan(ctx, plan, client.StartOptions{Lab: "staging"})
	if err != nil {
		log.Fatal(err)
	}
	state, err := appliance.FollowLog(ctx, runID, 0, os.Stderr)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(runID, state)
}

func ExampleNew() {
	_, err := client.New(client.Options{URL: "http://runtower.example", Token: "unsent"})
	fmt.Println(err)
	// Output: the appliance's URL must look like https://HOST or https://HOST:PORT
}
