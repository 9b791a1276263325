package secrets_test

import (
	"errors"
	"fmt"
	"os"

	"github.com/runtower/runtower/controlplane/secrets"
)

func Example() {
	dir, _ := os.MkdirTemp("", "state")
	defer func() { _ = os.RemoveAll(dir) }()

	store := secrets.Open(dir)
	if err := store.Set("API_TOKEN", "not-a-real-token", []string{"staging"}); err != nil {
		fmt.Println(err)
	}
	fmt.Println(store.Allowed("API_TOKEN", "staging") == nil)
	fmt.Println(errors.Is(store.Allowed("API_TOKEN", "production"), secrets.ErrUnavailable))
	// Output:
	// true
	// true
}
