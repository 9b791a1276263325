// Command plan-hasher prints the hash of a plan, as the console and a run's manifest show it.
//
//	go run ./examples/plan-hasher PLAN_FILE
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/runtower/runtower/plans"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: plan-hasher PLAN_FILE")
	}
	text, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	hash, err := plans.Hash(text)
	if err != nil {
		log.Fatalf("%s: %v", os.Args[1], err)
	}
	fmt.Println(hash)
}
